# Turns MIPS code for an imagined processor into code for the real one. On the imagined one, a transfer has two delay slots,
# and the two instructions after an integer load must not touch its register. Code that breaks that rule gets a `break`.

function put(line) { print line > out }

function finish(    taken, past) {
    if (transfer ~ /^\tb/) {
        taken = "$late" ++labels
        past = "$late" ++labels
        match(transfer, /[^ ]+$/)
        put(substr(transfer, 1, RSTART - 1) taken "\n\tnop\n" slots "\tj " past "\n\tnop")
        put(taken ":\n" slots "\tj " substr(transfer, RSTART) "\n\tnop\n" past ":")
    } else {
        put(slots transfer "\n\tnop")
    }
    transfer = ""
}

/^\t[a-z]/ {
    line = $0
    sub(/ *#.*/, "", line)
    is_early = 0
    for (register in waits) {
        if (waits[register]-- > 0 && line ~ "\\$" register "([^0-9a-z]|$)") is_early = 1
    }
    if ($1 ~ /^l(w|b|bu|h|hu)$/) waits[substr($2, 2, length($2) - 2)] = 2
    is_transfer = $1 ~ /^(j|b)/ && $1 != "break"
    if (transfer != "") {
        for (register in waits) if (count == 1 && waits[register] > 0) is_early = 1
        slots = slots (is_early || is_transfer ? "\tbreak" : line) "\n"
        if (++count == 2) finish()
    } else if (is_early) {
        put("\tbreak")
    } else if (is_transfer) {
        transfer = line
        slots = ""
        count = 0
    } else {
        put(line)
    }
    next
}

{ put($0) }
