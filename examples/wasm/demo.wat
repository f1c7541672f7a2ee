(module
  (memory 1)

  ;; Nothing comes between the load and the subtraction, so they are one instruction.
  (func (export "folds") (param $p i32) (param $x i32) (result i32)
    (i32.store (local.get $p) (i32.const 7))
    (i32.sub (local.get $x) (i32.load (local.get $p))))

  ;; The same, with a store between them. The load must stay before it.
  (func (export "does_not_fold") (param $p i32) (param $x i32) (result i32)
    (i32.store (local.get $p) (i32.const 7))
    (local.get $x)
    (i32.load (local.get $p))
    (i32.store (local.get $p) (i32.const 100))
    (i32.sub))

  ;; Exchanges a[i] with 1. The address is one node with two users, and is folded into both.
  (func (export "shares_an_address") (param $a i32) (param $i i32) (result i32)
    (i32.load (i32.add (local.get $a) (i32.shl (local.get $i) (i32.const 2))))
    (i32.store (i32.add (local.get $a) (i32.shl (local.get $i) (i32.const 2))) (i32.const 1)))

  ;; A load, an addition and a store to the same place are one instruction.
  (func (export "updates") (param $p i32) (param $x i32) (result i32)
    (i32.store offset=8 (local.get $p) (i32.add (i32.load offset=8 (local.get $p)) (local.get $x)))
    (i32.load offset=8 (local.get $p)))

  ;; The sum of the last digit and the others. One division gives both.
  (func (export "divides_once") (param $n i32) (param $base i32) (result i32)
    (i32.add (i32.div_u (local.get $n) (local.get $base)) (i32.rem_u (local.get $n) (local.get $base))))

  ;; The greater less the lesser. Both selects read the flags of one comparison.
  (func (export "compares_once") (param $a i32) (param $b i32) (result i32)
    (i32.sub
      (select (local.get $b) (local.get $a) (i32.lt_s (local.get $a) (local.get $b)))
      (select (local.get $a) (local.get $b) (i32.lt_s (local.get $a) (local.get $b)))))

  (func $fibonacci (export "fibonacci") (param $n i32) (result i32)
    (if (result i32) (i32.lt_u (local.get $n) (i32.const 2))
      (then (local.get $n))
      (else
        (i32.add
          (call $fibonacci (i32.sub (local.get $n) (i32.const 1)))
          (call $fibonacci (i32.sub (local.get $n) (i32.const 2)))))))

  (func $gcd (export "gcd") (param $a i32) (param $b i32) (result i32)
    (if (i32.eqz (local.get $b)) (then (return (local.get $a))))
    (call $gcd (local.get $b) (i32.rem_u (local.get $a) (local.get $b))))

  ;; How many primes are below $limit, by a sieve of bytes.
  (func (export "count_primes") (param $limit i32) (result i32) (local $i i32) (local $j i32) (local $count i32)
    (local.set $i (i32.const 1))
    (loop $next (result i32)
      (local.tee $i (i32.add (local.get $i) (i32.const 1)))
      (if (i32.ge_u (local.get $limit)) (then (return (local.get $count))))
      (br_if $next (i32.load8_u (local.get $i)))
      (local.set $count (i32.add (local.get $count) (i32.const 1)))
      (local.set $j (local.get $i))
      (loop $strike
        (i32.store8 (local.get $j) (i32.const 1))
        (br_if $strike (i32.lt_u (local.tee $j (i32.add (local.get $j) (local.get $i))) (local.get $limit))))
      (br $next)))

  ;; In how many ways $n is a sum of positive integers: for each part, ways[sum] += ways[sum - part].
  (func (export "partitions") (param $n i32) (result i32) (local $part i32) (local $sum i32)
    (i32.store (i32.const 0) (i32.const 1))
    (block $done
      (loop $parts
        (br_if $done (i32.gt_s (local.tee $part (i32.add (local.get $part) (i32.const 1))) (local.get $n)))
        (local.set $sum (local.get $part))
        (loop $sums
          (i32.store (i32.shl (local.get $sum) (i32.const 2))
            (i32.add
              (i32.load (i32.shl (local.get $sum) (i32.const 2)))
              (i32.load (i32.shl (i32.sub (local.get $sum) (local.get $part)) (i32.const 2)))))
          (br_if $sums (i32.le_s (local.tee $sum (i32.add (local.get $sum) (i32.const 1))) (local.get $n))))
        (br $parts)))
    (i32.load (i32.shl (local.get $n) (i32.const 2)))))
