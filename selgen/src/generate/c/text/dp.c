
#define $NEVER @NEVER@
typedef @CODE@ $code;
typedef struct $state { uint64_t $cost[@COUNT@]; $code $chosen[@COUNT@]; char $owned; } *$label;
#define $choice($result, $goal) ((int)($result)->$chosen[$goal])
#define $covers($result) (($result)->$chosen[1] != 0)
