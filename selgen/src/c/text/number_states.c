
typedef char $_sg_STATE_TYPE_is_too_small[sizeof (STATE_TYPE) >= @BYTES@ ? 1 : -1];
#define $_sg_pack(label) ((STATE_TYPE)(size_t)(label))
#define $_sg_unpack(state) ((unsigned)(size_t)(state))
