
#ifdef __GNUC__
#define $STATIC static __attribute__((__unused__))
#define $INLINE static __inline__ __attribute__((__unused__))
#define $APART static __attribute__((__unused__, __noinline__))
#else
#define $STATIC static
#define $INLINE static
#define $APART static
#endif
