enum Cond = lt gt
op N/0 V/0 NEG/1 '+'/2 SET/2 CALL/1.. CMP/2 [cond: Cond, width: int]
r -> N
syntax
  token NUMBER = /[0-9][0-9a-fx_]*/ => integer
  token REAL = /[0-9]\.[0-9]+(e[0-9]+)?/ => f32
  token NAME = /[a-zé]+/ => symbol
  token TEXT = /'(?<text>[^']*)'/ => symbol
  skip /#.*|\/\*([^*]|\*+[^*\/])*\*+\//
  item = a:sum "=" b:sum ";" => SET(a, b) | sum "," sum ";" | "do" item* "end" | "drop" _ ";"
  sum = a:sum "+" b:term => '+'(a, b) | term
  term = "-" term => NEG(term) | primary | "if" NAME "." NUMBER "(" a:sum "," b:sum ")" => CMP[cond=NAME, width=NUMBER](a, b)
  primary = call | n:(NUMBER | REAL) => N[n] | n:(NAME | TEXT) => V[n] | "(" sum ")"
  call = f:primary "[" args:(sum ("," sum)*)? "]" => CALL(f, args)
