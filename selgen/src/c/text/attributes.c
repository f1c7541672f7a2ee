
#ifdef __GNUC__
#define $_sg_STATIC static __attribute__((__unused__))
#define $_sg_INLINE static __inline__ __attribute__((__unused__))
#define $_sg_APART static __attribute__((__unused__, __noinline__))
#else
#define $_sg_STATIC static
#define $_sg_INLINE static
#define $_sg_APART static
#endif
