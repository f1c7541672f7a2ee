/* The client's macros are expanded only here, so that no other name can hide one of its own. */
$_sg_INLINE int $_sg_op(NODEPTR_TYPE p) { (void)p; return OP_LABEL(p); }
$_sg_INLINE NODEPTR_TYPE $_sg_child(NODEPTR_TYPE p, int $_sg_at) { return @CHILD@; }
$_sg_INLINE $_sg_label $_sg_load(NODEPTR_TYPE p) { return $_sg_unpack(STATE_LABEL(p)); }
$_sg_INLINE $_sg_label $_sg_store(NODEPTR_TYPE p, $_sg_label $_sg_new) {
    @FITS@
    STATE_LABEL(p) = $_sg_pack($_sg_new);
    return $_sg_new;
}
$_sg_INLINE void *$_sg_reserve(unsigned $_sg_bytes) { return @RESERVE@; }
#define $_sg_release(memory) @RELEASE@

/* Levels of a tree that are labelled by recursion. */
#define $_sg_LEVELS 200
#define $_sg_FRAMES 64

/* A stack in linked segments, so that no request for memory is large. */
struct $_sg_frame { NODEPTR_TYPE subject; NODEPTR_TYPE twin; unsigned index; int position; };
struct $_sg_segment { struct $_sg_segment *below, *above; struct $_sg_frame frames[$_sg_FRAMES]; };
struct $_sg_stack { struct $_sg_segment *top; int used; struct $_sg_segment first; };

$_sg_INLINE void $_sg_open(struct $_sg_stack *stack) {
    stack->first.below = stack->first.above = 0;
    stack->top = &stack->first;
    stack->used = 0;
}

/* The new top frame, or null if there is no memory. */
static struct $_sg_frame *$_sg_push(struct $_sg_stack *stack, NODEPTR_TYPE a) {
    struct $_sg_frame *frame;
    if (stack->used == $_sg_FRAMES) {
        if (!stack->top->above) {
            struct $_sg_segment *more = (struct $_sg_segment *)$_sg_reserve(sizeof (struct $_sg_segment));
            if (!more)
                return 0;
            more->below = stack->top;
            more->above = 0;
            stack->top->above = more;
        }
        stack->top = stack->top->above;
        stack->used = 0;
    }
    frame = &stack->top->frames[stack->used++];
    frame->subject = a;
    frame->index = $_sg_index($_sg_op(a));
    frame->position = 0;
    return frame;
}

/* The frame that is then on top, or null if there is none. */
static struct $_sg_frame *$_sg_pop(struct $_sg_stack *stack) {
    if (--stack->used == 0) {
        if (!stack->top->below)
            return 0;
        stack->top = stack->top->below;
        stack->used = $_sg_FRAMES;
    }
    return &stack->top->frames[stack->used - 1];
}

$_sg_INLINE void $_sg_close(struct $_sg_stack *stack) {
    while (stack->first.above) {
        struct $_sg_segment *more = stack->first.above;
        stack->first.above = more->above;
        $_sg_release(more);
    }
}

static $_sg_label $_sg_step(NODEPTR_TYPE, unsigned);

/* Labels a tree without recursion. A cycle would fill the memory, so each new node is compared with the one
   at the last depth that is a power of two, which lies on the cycle once the stack is deep enough. */
$_sg_APART $_sg_label $_sg_deep(NODEPTR_TYPE root) {
    struct $_sg_stack stack;
    struct $_sg_frame *frame;
    NODEPTR_TYPE marker = root;
    NODEPTR_TYPE child = root;
    unsigned long height = 1, marked = 1;
    $_sg_label label = $_sg_nothing;
    $_sg_open(&stack);
    frame = $_sg_push(&stack, root);
    while (frame) {
        if (frame->position == $_sg_arities[frame->index]) {
            label = $_sg_step(frame->subject, frame->index);
            if (marked == height--)
                marked = 0;
            frame = $_sg_pop(&stack);
            continue;
        }
        child = $_sg_child(frame->subject, frame->position++);
        if (!child || (marked && child == marker))
            break;
        frame = $_sg_push(&stack, child);
        height++;
        if ((height & (height - 1)) == 0) {
            marker = child;
            marked = height;
        }
    }
    $_sg_close(&stack);
    if (height == 0)
        return label;
    if (!frame)
        $_sg_no_stack();
    else if (!child)
        $_sg_null_tree();
    else
        $_sg_cycle();
    return $_sg_nothing;
}
