// Runs every trial of cases.h from several sets of values, and compares it with gcc's code for the same statement.

#include <stdint.h>
#include <stdio.h>
#include <string.h>

typedef int8_t i8;
typedef uint8_t u8;
typedef int16_t i16;
typedef uint16_t u16;
typedef int32_t i32;
typedef uint32_t u32;
typedef uint64_t u64;
typedef uintptr_t word;
typedef char *ptr;
typedef float f32;
typedef double f64;
typedef long double f80;
typedef u32 v128 __attribute__((vector_size(16)));
typedef struct { char bytes[64]; } block;
typedef struct { _Alignas(16) char bytes[16]; } cell;

enum { ROUNDS = 6, MOST_VARIABLES = 32, FEWEST_STATEMENTS = 30 };

static u64 random_bits(void) {
  static u64 state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return state ^ state >> 32;
}

// Small numbers are common, so that comparisons go both ways.
static u64 random_u64(void) { return random_bits() % 3 ? random_bits() : random_bits() % 4 - 1; }
static f64 random_f64(void) { return (i32)random_bits() / 65536.0 + 0.1; }
#define random_i8 random_u64
#define random_u8 random_u64
#define random_i16 random_u64
#define random_u16 random_u64
#define random_i32 random_u64
#define random_u32 random_u64
#define random_word random_u64
#define random_ptr() ((ptr)(word)random_u64())
#define random_f32 random_f64
#define random_f80() (random_f64() / 3.0L)
#define random_v128() ((v128){random_u64(), random_u64(), random_u64(), random_u64()})
#ifdef __SIZEOF_INT128__
typedef unsigned __int128 u128;
#define random_u128() ((u128)random_u64() << 64 | random_u64())
#endif

_Alignas(64) char buffer[256];

// What `size` bytes of the arena hold. A size of 0 ends a list.
struct fact {
  unsigned at, size;
  enum { VARIABLE, SIGN, NUMBER, IN_ARENA, IN_BUFFER, UNCHANGED } kind;
  int64_t value;
};

struct trial {
  const char *name;
  void (*start)(cell *);
  int (*by_gcc)(cell *);
  void (*by_asmith)(void);
  const struct fact *before, *after;
  int is_assigned;
};
#define TRIAL(case, name, is_assigned) {#name, start_##case, gcc_##case, name, before_##name, after_##name, is_assigned}

#include "cases.h"

_Alignas(64) char arena[ARENA_SIZE];
static char original[ARENA_SIZE], expected[ARENA_SIZE];
static void *resume[5];

void back(void) { __builtin_longjmp(resume, 1); }

__attribute__((noinline)) static void run(void (*code)(void)) {
  if (!__builtin_setjmp(resume)) code();
}

static void apply(const struct fact *fact, const cell *cells, char *image) {
  for (; fact->size; fact++) {
    int64_t number = fact->value;
    const void *source = &number;
    switch (fact->kind) {
      case VARIABLE: source = (const char *)cells + number; break;
      case SIGN: number = *(const i32 *)&cells[number] >> 31; break;
      case NUMBER: break;
      case IN_ARENA: number += (word)arena; break;
      case IN_BUFFER: number += (word)buffer; break;
      case UNCHANGED: source = original + fact->at; break;
    }
    memcpy(image + fact->at, source, fact->size);
  }
}

static int differs(const struct trial *trial, const char *what, const char *ours, const char *theirs, int from, int to) {
  if (!memcmp(ours + from, theirs + from, to - from)) return 0;
  while (ours[from] == theirs[from]) from++;
  printf("%s: byte %d of %s is %#x, not %#x\n", trial->name, from, what, (u8)ours[from], (u8)theirs[from]);
  return 1;
}

static int fails(const struct trial *trial) {
  static cell cells[MOST_VARIABLES];
  char first_buffer[sizeof buffer], gcc_buffer[sizeof buffer];
  for (unsigned at = 0; at < sizeof buffer; at += 8) *(u64 *)(buffer + at) = random_u64();
  for (unsigned at = 0; at < 1024; at += 8) *(u64 *)(arena + at) = random_bits();
  trial->start(cells);
  apply(trial->before, cells, arena);
  memcpy(original, arena, ARENA_SIZE);
  memcpy(expected, arena, ARENA_SIZE);

  memcpy(first_buffer, buffer, sizeof buffer);
  *(i32 *)(expected + EXIT) = trial->by_gcc(cells);
  apply(trial->after, cells, expected);
  memcpy(gcc_buffer, buffer, sizeof buffer);
  memcpy(buffer, first_buffer, sizeof buffer);

  run(trial->by_asmith);
  for (const struct fact *fact = trial->after; fact->size; fact++)
    if (differs(trial, "the arena", arena, expected, fact->at, fact->at + fact->size)) return 1;
  return differs(trial, "the exit", arena + EXIT, expected + EXIT, 0, 4) ||
         differs(trial, "the arena", arena, expected, PROTECTED, ARENA_SIZE) ||
         differs(trial, "the buffer", buffer, gcc_buffer, 0, sizeof buffer);
}

int main(int count, char **arguments) {
  int total = sizeof trials / sizeof *trials, statements = 0, assigned = 0, failures = 0;
  setvbuf(stdout, NULL, _IOLBF, 0);
  for (unsigned at = 0; at < ARENA_SIZE; at += 8) *(u64 *)(arena + at) = random_bits();
  for (const struct trial *trial = trials; trial < trials + total; trial++) {
    int round = 0;
    while (round < ROUNDS && !fails(trial)) round++;
    failures += round < ROUNDS;
    statements += trial == trials || trial->start != trial[-1].start;
    assigned += trial->is_assigned;
  }
  printf("%s: %d statements in %d bindings (%d assigned by the caller), %d differ from gcc\n",
         count > 1 ? arguments[1] : "", statements, total, assigned, failures);
  return failures || statements < FEWEST_STATEMENTS || !assigned;
}
