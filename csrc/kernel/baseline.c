/* The kernel for any processor: SSE2 on x86-64, NEON on ARM. */
#define LANES 2
#define ROUTINES gsmar_baseline_routines
#include "routines.h"
