; Forms of LLVM IR that clang seldom or never writes.
target datalayout = "e-m:e-i64:64-i128:128-n32:64-S128"

%outer = type { i8, %"inner type", [0 x i32] }
%"inner type" = type <{ i16, i64, [2 x i24] }>

$kept = comdat any

@format = private constant [6 x i8] c"%lld\0A\00"
@0 = internal global %outer { i8 1, %"inner type" <{ i16 -2, i64 u0xFFFFFFFF, [2 x i24] [i24 5, i24 -6] }>, [0 x i32] undef }
@"odd\20name" = global ptr getelementptr (%outer, ptr @0, i32 0, i32 1, i32 2, i8 1), section "mine", align 16
@distance = global i64 sub (i64 ptrtoint (ptr getelementptr (i16, ptr @0, i64 9) to i64), i64 ptrtoint (ptr @0 to i64))
@size = constant i32 ptrtoint (ptr getelementptr (%outer, ptr null, i32 1) to i32)
@flags = global <8 x i1> <i1 true, i1 false, i1 true, i1 true, i1 false, i1 false, i1 false, i1 true>
@wide = global i100 -633825300114114700748351602688
@second = internal alias i16, getelementptr (i8, ptr @0, i64 1)
@table = private constant [2 x i32] [
  i32 trunc (i64 sub (i64 ptrtoint (ptr @format to i64), i64 ptrtoint (ptr @table to i64)) to i32),
  i32 trunc (i64 sub (i64 ptrtoint (ptr @0 to i64), i64 ptrtoint (ptr @table to i64)) to i32)]

define linkonce_odr void @kept(i64) comdat { call i32 (ptr, ...) @printf(ptr @format, i64 %0) nounwind ret void }

define internal fastcc { i1, [2 x i33], {} } @nested({ i1, [2 x i33], {} } %all, [3 x i16] %three, <3 x i8> %lanes) {
  %old = extractvalue { i1, [2 x i33], {} } %all, 1, 0
  %last = extractvalue [3 x i16] %three, 2
  %lane = extractelement <3 x i8> %lanes, i1 true
  %a = sext i16 %last to i33
  %b = zext nneg i8 %lane to i33
  %product = mul nsw i33 %a, %b
  %sum = add i33 %product, %old
  %new = insertvalue { i1, [2 x i33], {} } %all, i33 %sum, 1, 1
  ret { i1, [2 x i33], {} } %new
}

; A load that waits for its user must not wait past a store, and the phis of a block are set at once.
define internal i64 @order(ptr %p) {
entry:
  br label %test
done:
  %both = mul i64 %a, 1000
  %result = add i64 %both, %sum
  ret i64 %result
test:
  %a = phi i64 [ 1, %entry ], [ %b, %test ], [ poison, %dead ]
  %b = phi i64 [ 2, %entry ], [ %a, %test ], [ %loop, %dead ]
  %before = load i64, ptr %p
  %again = load i64, ptr %p
  %next = add i64 %again, %a
  store i64 %next, ptr %p
  %sum = add i64 %before, %b
  %more = icmp ult i64 %sum, 20
  br i1 %more, label %test, label %done
dead:
  %loop = add i64 %loop, 1
  br label %test
}

define internal i64 @jumps(i1 %way) {
  %target = select i1 %way, ptr blockaddress(@jumps, %left), ptr blockaddress(@jumps, %join)
  indirectbr ptr %target, [label %left, label %join]
left:
  indirectbr ptr blockaddress(@jumps, %join), [label %join, label %join]
join:
  %n = phi i64 [ 7, %0 ], [ 8, %left ], [ 8, %left ]
  ret i64 %n
}

define i32 @main() {
  %cell = alloca i64, i32 2
  %p = load ptr, ptr @"odd\20name"
  %narrow = load i24, ptr %p, align 1
  %1 = sext i24 %narrow to i64
  call void @kept(i64 %1)
  %2 = load i64, ptr @distance, !invariant.load !{}
  call void @kept(i64 %2)
  %size = load i32, ptr @size
  %3 = zext i32 %size to i64
  call void @kept(i64 %3)
  %flags = load <8 x i1>, ptr @flags
  %turned = shufflevector <8 x i1> %flags, <8 x i1> poison, <4 x i32> <i32 7, i32 1, i32 3, i32 2>
  %bits = bitcast <4 x i1> %turned to i4
  %4 = zext i4 %bits to i64
  call void @kept(i64 %4)
  %wide = load i100, ptr @wide
  %high = ashr exact i100 %wide, 90
  %5 = trunc i100 %high to i64
  call void @kept(i64 %5)
  %second = load i16, ptr @second, align 1
  %three = insertvalue [3 x i16] zeroinitializer, i16 %second, 2
  %all = call fastcc { i1, [2 x i33], {} } @nested({ i1, [2 x i33], {} } { i1 true, [2 x i33] [i33 100, i33 0], {} {} }, [3 x i16] %three, <3 x i8> <i8 1, i8 9, i8 3>)
  %sum = extractvalue { i1, [2 x i33], {} } %all, 1, 1
  %6 = sext i33 %sum to i64
  call void @kept(i64 %6)
  store i64 0, ptr %cell
  %7 = call i64 @order(ptr %cell)
  call void @kept(i64 %7)
  %8 = call i64 @jumps(i1 true)
  %9 = call i64 @jumps(i1 false)
  %pair = insertelement <2 x i64> <i64 poison, i64 10>, i64 %8, i64 0
  %product = call i64 @llvm.vector.reduce.mul.v2i64(<2 x i64> %pair)
  %10 = add i64 %product, %9
  call void @kept(i64 %10)
  %entry = call ptr @llvm.load.relative.i32(ptr @table, i32 4)
  %pointers = getelementptr i8, ptr %entry, <2 x i32> <i32 0, i32 3>
  %further = extractelement <2 x ptr> %pointers, i32 1
  %number = ptrtoint ptr %further to i64
  %back = getelementptr i8, ptr null, i64 %number
  %11 = load i64, ptr %back, align 1
  %12 = freeze i64 %11
  call void @llvm.assume(i1 true) [ "nonnull"(ptr %back) ]
  call void @kept(i64 %12)
  %real = fmul fast float 0x3FB99999A0000000, 1.0e+3
  %13 = fptosi float %real to i64
  call void @kept(i64 %13)
  %row = alloca [3 x i16]
  store [3 x i16] [i16 1, i16 2, i16 3], ptr %row
  call void @llvm.masked.store.v4i16.p0(<4 x i16> <i16 5, i16 6, i16 7, i16 8>, ptr %row, i32 2, <4 x i1> <i1 0, i1 1, i1 0, i1 0>)
  %some = call <4 x i16> @llvm.masked.load.v4i16.p0(ptr %row, i32 2, <4 x i1> <i1 0, i1 1, i1 1, i1 0>, <4 x i16> <i16 0, i16 9, i16 9, i16 9>)
  %packed = bitcast <4 x i16> %some to i64
  call void @kept(i64 %packed)
  %places = getelementptr i16, ptr %row, <2 x i32> <i32 2, i32 0>
  %found = call <2 x i16> @llvm.masked.gather.v2i16.v2p0(<2 x ptr> %places, i32 2, <2 x i1> <i1 1, i1 1>, <2 x i16> poison)
  %both = bitcast <2 x i16> %found to i32
  %widened = zext i32 %both to i64
  call void @kept(i64 %widened)
  %set = icmp eq <4 x i16> %some, <i16 1, i16 1, i16 3, i16 9>
  %before = call i64 @llvm.experimental.cttz.elts.i64.v4i1(<4 x i1> %set, i1 false)
  call void @kept(i64 %before)
  ret i32 0
}

declare i32 @printf(ptr nocapture readonly, ...) #0
declare ptr @llvm.load.relative.i32(ptr, i32)
declare i64 @llvm.vector.reduce.mul.v2i64(<2 x i64>)
declare void @llvm.masked.store.v4i16.p0(<4 x i16>, ptr, i32, <4 x i1>)
declare <4 x i16> @llvm.masked.load.v4i16.p0(ptr, i32, <4 x i1>, <4 x i16>)
declare <2 x i16> @llvm.masked.gather.v2i16.v2p0(<2 x ptr>, i32, <2 x i1>, <2 x i16>)
declare i64 @llvm.experimental.cttz.elts.i64.v4i1(<4 x i1>, i1)
declare void @llvm.assume(i1 noundef)

attributes #0 = { nofree memory(readwrite, argmem: read) "key"="value; {" }
