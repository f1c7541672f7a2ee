; What the language reference allows and front ends seldom write.
%"p\61ir" = type { i16, /* } " */ i16 }

@format = private constant [6 x i8] c"%lld\0A\00"
@0 = internal global i64 s0x8000
@"0" = internal global i128 s0x0001
@"\68alves" = internal global [6 x half] [half 1.5, half -0.0, half 0x3E70000000000000, half 65504.0, half 0x7FF8000000000000, half 0xH1234]
@brain = internal global bfloat -2.5
@bytes = internal global [320 x i8] zeroinitializer, align 16
@llvm.global_ctors = appending global [2 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 70000, ptr @start, ptr null }, { i32, ptr, ptr } { i32 65535, ptr null, ptr null }]

define internal void @show(i64 %n) {
  call i32 (ptr, ...) @printf(ptr @format, i64 %n)
  ret void
}

define internal void @start() {
  store i8 1, ptr @bytes
  ret void
}

define internal i64 @names(i64 %"1", i64) {
$entry:
  %"\61" = sub i64 %"1", %0 /* ) } */
  %1 = mul i64 %a, 3
  br label %"2"
"2":
  ret i64 %1
}

define internal i64 @large(i64 %count) "probe-stack"="inline-asm" {
  %fixed = alloca [9000 x i8]
  %sized = alloca i8, i64 %count
  store i64 %count, ptr %fixed, align 1
  store ptr %fixed, ptr %sized, align 1
  %place = load ptr, ptr %sized, align 1
  %back = load i64, ptr %place, align 1
  ret i64 %back
}

define internal void @show_at(ptr %base, i64 %offset) {
  %place = getelementptr i8, ptr %base, i64 %offset
  %value = load i64, ptr %place, align 1
  call void @show(i64 %value)
  ret void
}

define i32 @main() {
  %pair = alloca %pair
  call void @show_at(ptr @0, i64 0)
  call void @show_at(ptr @"0", i64 8)
  call void @show_at(ptr @halves, i64 0)
  call void @show_at(ptr @halves, i64 4)
  %brain = load i16, ptr @brain
  %wider = zext i16 %brain to i64
  call void @show(i64 %wider)
  %named = call i64 @names(i64 9, i64 2)
  call void @show(i64 %named)
  %large = call i64 @large(i64 10000)
  call void @show(i64 %large)
  call void @show_at(ptr @bytes, i64 0)
  call void @llvm.memset.inline.p0.i64(ptr @bytes, i8 3, i64 300, i1 false)
  call void @show_at(ptr @bytes, i64 296)
  %count = add i64 %named, -16
  call void @llvm.memcpy.inline.p0.p0.i64(ptr @bytes, ptr @halves, i64 %count, i1 false)
  call void @show_at(ptr @bytes, i64 0)
  call void @llvm.experimental.memset.pattern.p0.i16.i64(ptr @bytes, i16 258, i64 3, i1 false)
  call void @show_at(ptr @bytes, i64 0)
  ret i32 0
}

declare i32 @printf(ptr, ...)
