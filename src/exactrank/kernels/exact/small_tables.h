/* The inner loops of small_tables.pyx. Every row has ER_KEYS spare places at its end. */
#include "simd.h"

enum { ER_KEYS = 16 };
/* The compiler makes vectors of this loop only if it does not unroll it first. */
#define ER_VECTOR_LOOP _Pragma("GCC unroll 1") for (int i = 0; i < ER_KEYS; i++)

#define ER_LANES "small_tables_lanes.h"
#include "each_isa.h"

#define er_keys_float(isa, ...) ER_DISPATCH(isa, keys_float)(__VA_ARGS__)
#define er_keys_double(isa, ...) ER_DISPATCH(isa, keys_double)(__VA_ARGS__)
#define er_mass_float(isa, ...) ER_DISPATCH(isa, mass_float)(__VA_ARGS__)
#define er_mass_double(isa, ...) ER_DISPATCH(isa, mass_double)(__VA_ARGS__)
