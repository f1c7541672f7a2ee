op NUM/0 TEMP/0 PUT/1
value TEMP = kept
stmt -> PUT(reg)
reg -> NUM
reg -> TEMP
kept -> reg
