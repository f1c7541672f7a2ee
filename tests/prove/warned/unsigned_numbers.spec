op C/0
r -> c:C when c == 0xFFFF_FFFF_0000_0000 cost 1
r -> c:C when c >> 32 == 0xFFFF_FFFF cost 1
r -> c:C when c in {0xFFFF, 0xFFFF_0000_0000_0000} cost 1
r -> c:C when zext(c, 64) == 0xFFFF_FFFF_0000_0000 cost 1
r -> C cost 2
