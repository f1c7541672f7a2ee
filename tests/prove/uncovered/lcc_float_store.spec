%term ADDRLP4=1 INDIRF8=2 ASGNF8=3 VREGP=4 CNSTI4=5 ADDP4=6
%%
stmt: ASGNF8(VREGP, reg)  "keep\n"
stmt: ASGNF8(reg, freg)   "fst\n"  1
stmt: freg                ""
reg:  ADDRLP4             "lea\n"  1
reg:  CNSTI4              "li\n"   1
reg:  ADDP4(reg, reg)     "add\n"  1
freg: INDIRF8(reg)        "fld\n"  1
