/* What every kernel starts with. A function that returns `int` gives 0 if a call back to Python failed. */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Sums `values` over the ranks, in place. It is null on one rank. */
typedef int (*Sum)(double *values, int64_t count);

/* Subnormal numbers, of which a front's tail is full, are many times slower. Kernels flush them to zero. */
#if defined(__x86_64__)
static inline unsigned flush_subnormals(void) {
    unsigned before = __builtin_ia32_stmxcsr();
    __builtin_ia32_ldmxcsr(before | 0x8040);
    return before;
}
static inline void restore_subnormals(unsigned before) { __builtin_ia32_ldmxcsr(before); }
#else
static inline unsigned flush_subnormals(void) { return 0; }
static inline void restore_subnormals(unsigned before) { (void)before; }
#endif
