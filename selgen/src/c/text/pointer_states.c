
typedef char $_sg_STATE_TYPE_must_hold_a_pointer[sizeof (STATE_TYPE) >= sizeof (void *) ? 1 : -1];
#define $_sg_pack(label) ((STATE_TYPE)(label))
#define $_sg_unpack(state) (($_sg_label)(state))
#define $_sg_nothing (&$_sg_blank)
