
#ifdef $_PRINT
@NAMES@

$_sg_INLINE void $_sg_print_symbol(const char *name, FILE *out) {
    fputc('"', out);
    for (; *name; name++) {
        if (*name == '"' || *name == '\\' || *name == '\n' || *name == '\r')
            fputc('\\', out);
        fputc(*name == '\n' ? 'n' : *name == '\r' ? 'r' : *name, out);
    }
    fputc('"', out);
}

/* Prints an attribute by its variant's name if it has one, and gives what comes before the next value. */
$_sg_INLINE const char *$_sg_print_attribute(const char *lead, const char *const *names, int64_t count, int64_t value,
                                             FILE *out) {
    if (value >= 0 && value < count)
        fprintf(out, "%s%s=%s", lead, names[0], names[value + 1]);
    else
        fprintf(out, "%s%s=%lld", lead, names[0], (long long)value);
    return ", ";
}

/* A value whose accessor is no macro, and which no guard asks for, may have no accessor at all. */
static void $_sg_print_node(NODEPTR_TYPE p, unsigned $_sg_at, FILE *$_sg_out) {
    const char *$_sg_lead = "[";
    (void)p;
    fputs($_sg_texts[$_sg_at], $_sg_out);
#ifdef IS_SYMBOL
    if (IS_SYMBOL(p)) {
#ifdef SYMBOL_NAME
        fputc('[', $_sg_out);
        $_sg_print_symbol(SYMBOL_NAME(p), $_sg_out);
        $_sg_lead = ", ";
#elif defined(PAYLOAD) || defined(IS_INTEGER)
        fprintf($_sg_out, "[id%llu", (unsigned long long)(PAYLOAD(p)));
        $_sg_lead = ", ";
#endif
    } else
#endif
    {
#ifdef IS_INTEGER
        if (IS_INTEGER(p))
#endif
        {
#if defined(PAYLOAD) || defined(IS_INTEGER)
            fprintf($_sg_out, "[%lld", (long long)(PAYLOAD(p)));
            $_sg_lead = ", ";
#endif
        }
    }
@ATTRIBUTES@
    if (*$_sg_lead == ',')
        fputc(']', $_sg_out);
}

/* Cycles are found as they are in labelling. */
int $_print_tree(NODEPTR_TYPE node, FILE *out) {
    struct $_sg_stack stack;
    struct $_sg_frame *frame;
    NODEPTR_TYPE mark = 0;
    size_t depth = 0, marked = 0;
    int whole = 0;
    $_sg_open(&stack);
    while (!whole && node && node != mark && (frame = $_sg_push(&stack, node)) != 0 && frame->index) {
        depth++;
        if (!mark || depth >= 2 * marked) {
            mark = node;
            marked = depth;
        }
        $_sg_print_node(node, frame->index, out);
        while (frame && frame->position == $_sg_arities[frame->index]) {
            if (frame->position)
                fputc(')', out);
            if (depth-- == marked)
                mark = 0;
            frame = $_sg_pop(&stack);
        }
        whole = !frame;
        if (frame) {
            fputs(frame->position ? ", " : "(", out);
            node = $_sg_child(frame->subject, frame->position++);
        }
    }
    $_sg_close(&stack);
    return fputc('\n', out) != EOF && whole && !ferror(out);
}
#endif /* $_PRINT */
