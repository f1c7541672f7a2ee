
typedef char $STATE_TYPE_must_hold_a_pointer[sizeof (STATE_TYPE) >= sizeof (void *) ? 1 : -1];
#define $pack($result) ((STATE_TYPE)($result))
#define $unpack($state) (($label)($state))
#define $nothing (&$blank)
