op NUM/0 PUT/2 GET/1
stmt -> PUT(m:addr, GET(m)) cost 1
addr -> NUM
