/* Compiles the header named by ER_LANES once for each instruction set. */
#define ISA 0
#include "vector_ops.h"
#include ER_LANES
#undef ISA

#if ER_X86
#define ISA 1
#include "vector_ops.h"
#include ER_LANES
#undef ISA

#define ISA 2
#include "vector_ops.h"
#include ER_LANES
#undef ISA
#endif

#undef ER_LANES
