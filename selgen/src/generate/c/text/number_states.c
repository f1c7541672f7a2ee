
typedef char $STATE_TYPE_is_too_small[sizeof (STATE_TYPE) >= @BYTES@ ? 1 : -1];
#define $pack($result) ((STATE_TYPE)(size_t)($result))
#define $unpack($state) ((unsigned)(size_t)($state))
