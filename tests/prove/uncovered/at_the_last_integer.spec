op NUM/0
reg -> c:NUM when -c in ..=0x7fffffffffffffff cost 1
