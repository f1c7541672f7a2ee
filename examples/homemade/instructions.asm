; The instruction set, for customasm. An instruction is 6 bytes: its code, two registers, and a 32-bit operand.
#subruledef reg
{
    r{n: u4} => n
    sp => 15`4
}

; The last operand is a number, or with bit 7 of the code a register.
#subruledef alu
{
    add => 1`7
    sub => 2`7
    and => 3`7
    or  => 4`7
    xor => 5`7
    shl => 6`7
    shr => 7`7
    sar => 8`7
    mul => 9`7
}

#subruledef access
{
    ld  => 16`8
    ldb => 17`8
    st  => 18`8
    stb => 19`8
}

#subruledef branch
{
    beq  => 32`8
    bne  => 33`8
    blt  => 34`8
    bge  => 35`8
    bltu => 36`8
    bgeu => 37`8
}

#ruledef
{
    {op: alu} {d: reg}, {a: reg}, #{n: i32}    => 0`1 @ op @ d @ a @ n
    {op: alu} {d: reg}, {a: reg}, {b: reg}     => 1`1 @ op @ d @ a @ b`32
    {op: access} {d: reg}, [{a: reg}, {n: i32}] => op @ d @ a @ n
    {op: branch} {d: reg}, {a: reg}, {to: u32} => op @ d @ a @ to
    jal {d: reg}, [{a: reg}, {n: i32}]         => 48`8 @ d @ a @ n
    out {d: reg}                               => 49`8 @ d @ 0`36
    halt {d: reg}                              => 50`8 @ d @ 0`36
}
