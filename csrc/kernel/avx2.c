/* The kernel for AVX2. It runs only where gsmar_best_isa allows. */
#include "../workspace.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 4
#define ROUTINES gsmar_avx2_routines
#include "routines.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
