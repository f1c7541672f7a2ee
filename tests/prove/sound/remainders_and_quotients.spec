op K/0
r -> c:K when (c ^ 65) % 127 in 63..=126 cost 1
r -> c:K when (c ^ 65) % 127 < 63 and c / 1000 < 7 cost 2
r -> c:K when c >= 7000 cost 3
r -> c:K when pow2(c) and c != 0x7FFF_FFFF_FFFF_FFFF
