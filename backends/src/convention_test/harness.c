/* The part of a convention test's C that all programs share. It makes each call of `calls` under its guard, and prints a
   record of what that left. It calls no library but to print, and does not count on the width of `int` or on variables
   that start as zero. program.rs has the formats. */
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#if !defined __STDC_VERSION__ || __STDC_VERSION__ < 201112L
#define _Alignas(bytes)
#endif

typedef void function(void);
typedef void *pointer;
typedef volatile unsigned char *bytes;

/* These are on selgen's side. They have no size here, so that no compiler looks for them in a section of small data. */
extern _Alignas(MOST_ALIGNED) unsigned char selgen_cells[];
extern _Alignas(8) unsigned char selgen_marks[], selgen_frame[], selgen_stack[], selgen_callee[], selgen_letter[];
function selgen_note, selgen_trash, selgen_put;

#define CELL(type, offset) (*(type *) (selgen_cells + offset))

static void move(bytes to, const volatile unsigned char *from, size_t size) {
  while (size--) *to++ = *from++;
}

static void fill(bytes to, size_t size, unsigned char value) {
  while (size--) *to++ = value;
}

#if BARE
static void put(char letter) {
  *selgen_letter = letter;
  selgen_put();
}
#define flush()

/* A compiler may call these wherever it copies an aggregate. */
void *memcpy(void *to, const void *from, size_t size) {
  move(to, from, size);
  return to;
}

void *memmove(void *to, const void *from, size_t size) {
  if ((uintptr_t) to < (uintptr_t) from) return memcpy(to, from, size);
  while (size--) ((bytes) to)[size] = ((const unsigned char *) from)[size];
  return to;
}

void *memset(void *to, int value, size_t size) {
  fill(to, size, value);
  return to;
}
#else
#include <stdio.h>
#define put putchar
#define flush() fflush(stdout)
#endif

/* Overwrites a parameter, as a callee may. The compiler cannot see through the pointer, so the parameter is in memory. */
static void (*volatile overwrite)(bytes, size_t, unsigned char) = fill;

void selgen_before(void) {
  move(*(bytes *) selgen_frame, selgen_marks, MARKS);
}

void selgen_after(void) {
  move(selgen_marks, *(bytes *) selgen_frame, MARKS);
}

static void show(const void *start, size_t size) {
  const unsigned char *from = start;
  for (; size--; from++) {
    put("0123456789abcdef"[*from >> 4]);
    put("0123456789abcdef"[*from & 15]);
  }
}

static void end_record(void) {
  put('>');
  put('\n');
  flush();
}

#define MEASURE(name, type) struct name { char before; type member; }
#define MEASURED(name) sizeof ((struct name *) 0)->member, offsetof(struct name, member)
MEASURE(of_int, int);
MEASURE(of_int16, int16_t);
MEASURE(of_int32, int32_t);
MEASURE(of_int64, int64_t);
MEASURE(of_pointer, pointer);
MEASURE(of_float, float);
MEASURE(of_double, double);
MEASURE(of_aligned, _Alignas(MOST_ALIGNED) char);

static const uint32_t order = 0x01020304;
static const unsigned char measures[] = {
  MEASURED(of_int), MEASURED(of_aligned), MEASURED(of_pointer), MEASURED(of_int32), MEASURED(of_int16),
  MEASURED(of_int64), MEASURED(of_float), MEASURED(of_double)
};

struct call {
  function *guard, *callee;
  const unsigned char *marks, *cells;
  /* Pairs of an offset in the marks, and the offset in the cells that the pointer there is to have. */
  const unsigned short *pointers;
  unsigned short given, size, pointer_count;
};

static void make(const struct call *call) {
  const unsigned short *pair = call->pointers;
  unsigned short left = call->pointer_count;
  move(selgen_marks, call->marks, MARKS);
  fill(selgen_cells, call->size, UNWRITTEN);
  move(selgen_cells, call->cells, call->given);
  for (; left--; pair += 2) *(pointer *) (selgen_marks + pair[0]) = selgen_cells + pair[1];
  *(function **) selgen_callee = call->callee;
  *(pointer *) selgen_stack = 0;
  call->guard();
  put('<');
  show(selgen_frame, sizeof(pointer));
  show(selgen_stack, sizeof(pointer));
  show(selgen_marks, MARKS);
  show(selgen_cells, call->size);
  end_record();
}

extern const struct call calls[];

int main(void) {
  const struct call *call;
  put('<');
  show(&order, sizeof order);
  show(measures, sizeof measures);
  end_record();
  for (call = calls; call->guard; call++) make(call);
  return 0;
}
