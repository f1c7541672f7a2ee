
#ifdef $_PRINT
@NAMES@

$INLINE void $print_symbol(const char *$name, FILE *$out) {
    fputc('"', $out);
    for (; *$name; $name++) {
        if (*$name == '"' || *$name == '\\' || *$name == '\n' || *$name == '\r')
            fputc('\\', $out);
        fputc(*$name == '\n' ? 'n' : *$name == '\r' ? 'r' : *$name, $out);
    }
    fputc('"', $out);
}

/* Prints an attribute by its variant's name if it has one, and gives what comes before the next value. */
$INLINE const char *$print_attribute(const char *$lead, const char *const *$names, int64_t $count, int64_t $value,
                                             FILE *$out) {
    if ($value >= 0 && $value < $count)
        fprintf($out, "%s%s=%s", $lead, $names[0], $names[$value + 1]);
    else
        fprintf($out, "%s%s=%lld", $lead, $names[0], (long long)$value);
    return ", ";
}

/* A value whose accessor is no macro, and which no guard asks for, may have no accessor at all. */
static void $print_node(NODEPTR_TYPE $p, unsigned $at, FILE *$out) {
    const char *$lead = "[";
    (void)$p;
    fputs($texts[$at], $out);
#ifdef IS_SYMBOL
    if (IS_SYMBOL($p)) {
#ifdef SYMBOL_NAME
        fputc('[', $out);
        $print_symbol(SYMBOL_NAME($p), $out);
        $lead = ", ";
#elif defined(PAYLOAD) || defined(IS_INTEGER)
        fprintf($out, "[id%llu", (unsigned long long)(PAYLOAD($p)));
        $lead = ", ";
#endif
    } else
#endif
    {
#ifdef IS_INTEGER
        if (IS_INTEGER($p))
#endif
        {
#if defined(PAYLOAD) || defined(IS_INTEGER)
            fprintf($out, "[%lld", (long long)(PAYLOAD($p)));
            $lead = ", ";
#endif
        }
    }
@ATTRIBUTES@
    if (*$lead == ',')
        fputc(']', $out);
}

/* Cycles are found as they are in labelling. */
int $_print_tree(NODEPTR_TYPE $node, FILE *$out) {
    struct $stack $stack;
    struct $frame *$frame;
    NODEPTR_TYPE $mark = 0;
    size_t $depth = 0, $marked = 0;
    int $whole = 0;
    $open(&$stack);
    while (!$whole && $node && $node != $mark && ($frame = $push(&$stack, $node)) != 0 && $frame->$which) {
        $depth++;
        if (!$mark || $depth >= 2 * $marked) {
            $mark = $node;
            $marked = $depth;
        }
        $print_node($node, $frame->$which, $out);
        while ($frame && $frame->$position >= $child_count($frame->$subject, $frame->$which)) {
            if ($frame->$position)
                fputc(')', $out);
            if ($depth-- == $marked)
                $mark = 0;
            $frame = $pop(&$stack);
        }
        $whole = !$frame;
        if ($frame) {
            fputs($frame->$position ? ", " : "(", $out);
            $node = $child($frame->$subject, $frame->$position++);
        }
    }
    $close(&$stack);
    return fputc('\n', $out) != EOF && $whole && !ferror($out);
}
#endif /* $_PRINT */
