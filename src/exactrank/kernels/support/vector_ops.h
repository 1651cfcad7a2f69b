/* Vector types and the few operations that C's operators lack, for the instruction set ISA.
 * Included once for each set, so it has no guard and every name carries the set's suffix. */
#undef BYTES
#undef TARGET
#undef NAME
#undef X86

#if ISA == 2
#define BYTES 64
#define TARGET __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx2,fma")))
#define NAME(f) ER_JOIN(f, _avx512)
#define X86(op) _mm512_##op
#elif ISA == 1
#define BYTES 32
#define TARGET __attribute__((target("avx2,fma")))
#define NAME(f) ER_JOIN(f, _avx2)
#define X86(op) _mm256_##op
#else
#define BYTES 16
#define TARGET
#define NAME(f) ER_JOIN(f, _portable)
#define X86(op) _mm_##op
#endif

#ifndef f64v
#define i8v NAME(i8v_t)
#define u8v NAME(u8v_t)
#define u16v NAME(u16v_t)
#define i16v NAME(i16v_t)
#define u32v NAME(u32v_t)
#define i32v NAME(i32v_t)
#define u64v NAME(u64v_t)
#define bitsv NAME(bitsv_t)
#define f64v NAME(f64v_t)
#define DOUBLES (BYTES / 8)
#define VECTOR __attribute__((vector_size(BYTES)))
#endif

typedef int8_t i8v VECTOR;
typedef uint8_t u8v VECTOR;
typedef uint16_t u16v VECTOR;
typedef int16_t i16v VECTOR;
typedef uint32_t u32v VECTOR;
typedef int32_t i32v VECTOR;
typedef uint64_t u64v VECTOR;
typedef long long bitsv VECTOR;
typedef double f64v VECTOR;

/* sum + (a < b ? term : 0). Both a and b must be below half the lane's range. */
ER_INLINE TARGET u16v NAME(add_if_less16)(u16v sum, u16v a, u16v b, u16v term) {
#if ISA == 2
    return (u16v)X86(mask_add_epi16)((bitsv)sum, X86(cmplt_epi16_mask)((bitsv)a, (bitsv)b),
                                     (bitsv)sum, (bitsv)term);
#else
    return sum + ((u16v)((i16v)a < (i16v)b) & term);
#endif
}

ER_INLINE TARGET u32v NAME(add_if_less32)(u32v sum, u32v a, u32v b, u32v term) {
#if ISA == 2
    return (u32v)X86(mask_add_epi32)((bitsv)sum, X86(cmplt_epi32_mask)((bitsv)a, (bitsv)b),
                                     (bitsv)sum, (bitsv)term);
#else
    return sum + ((u32v)((i32v)a < (i32v)b) & term);
#endif
}

/* The upper half of a times a factor that is the same in every lane. */
ER_INLINE TARGET u16v NAME(high_product16)(u16v a, u16v factors) {
#if ER_X86
    return (u16v)X86(mulhi_epu16)((bitsv)a, (bitsv)factors);
#else
    u32v factor = (u32v)factors & 0xffff, even = ((u32v)a & 0xffff) * factor;
    u32v odd = ((u32v)a >> 16) * factor;
    return (u16v)((even >> 16) | (odd & 0xffff0000));
#endif
}

ER_INLINE TARGET u32v NAME(high_product32)(u32v a, u32v factors) {
#if ER_X86
    u64v even = (u64v)X86(mul_epu32)((bitsv)a, (bitsv)factors);
    u64v odd = (u64v)X86(mul_epu32)((bitsv)((u64v)a >> 32), (bitsv)factors);
#else
    u64v factor = (u64v)factors & 0xffffffff, even = ((u64v)a & 0xffffffff) * factor;
    u64v odd = ((u64v)a >> 32) * factor;
#endif
    return (u32v)((even >> 32) | (odd & 0xffffffff00000000));
}

ER_INLINE TARGET int NAME(any_set)(bitsv mask) {
#if ISA == 2
    return X86(test_epi64_mask)(mask, mask) != 0;
#elif ISA == 1
    return !X86(testz_si256)(mask, mask);
#elif ER_X86
    return X86(movemask_epi8)(X86(cmpeq_epi8)(mask, (bitsv){0})) != 0xffff;
#else
    return (mask[0] | mask[1]) != 0;
#endif
}

/* Not 0 in the lanes where a < b. */
ER_INLINE TARGET u16v NAME(if_less16)(u16v a, u16v b) {
#if ER_X86
    return (u16v)X86(subs_epu16)((bitsv)b, (bitsv)a);
#else
    return (u16v)(a < b);
#endif
}

ER_INLINE TARGET u32v NAME(if_less32)(u32v a, u32v b) { return (u32v)(a < b); }

ER_INLINE TARGET int NAME(any_less16)(u16v a, u16v b) {
    return NAME(any_set)((bitsv)NAME(if_less16)(a, b));
}

ER_INLINE TARGET int NAME(any_less32)(u32v a, u32v b) {
#if ISA == 2
    return X86(cmplt_epu32_mask)((bitsv)a, (bitsv)b) != 0;
#else
    return NAME(any_set)((bitsv)(a < b));
#endif
}

ER_INLINE TARGET f64v NAME(splat)(double x) { return x - (f64v){0}; }

ER_INLINE TARGET f64v NAME(load)(const double *from) {
    f64v x;
    memcpy(&x, from, BYTES);
    return x;
}

/* memcpy may move a vector in halves, and a whole load of them then waits for both stores. */
ER_INLINE TARGET void NAME(store)(double *to, f64v x) {
    typedef double unaligned VECTOR __attribute__((aligned(8)));
    *(unaligned *)to = x;
}

/* Vector number `index` of any array. */
ER_INLINE TARGET i8v NAME(load_bytes)(const void *from, int64_t index) {
    typedef int8_t unaligned VECTOR __attribute__((aligned(1)));
    return ((const unaligned *)from)[index];
}

ER_INLINE TARGET void NAME(store_bytes)(void *to, int64_t index, i8v x) {
    typedef int8_t unaligned VECTOR __attribute__((aligned(1)));
    ((unaligned *)to)[index] = x;
}

ER_INLINE TARGET u8v NAME(choose_bytes)(i8v mask, u8v if_set, u8v if_not) {
#if ISA == 1
    return (u8v)X86(blendv_epi8)((bitsv)if_not, (bitsv)if_set, (bitsv)mask);
#else
    return (if_set & (u8v)mask) | (if_not & ~(u8v)mask);
#endif
}

#if ISA
/* table[index % 16], or 0 where the index has its top bit. */
ER_INLINE TARGET u8v NAME(look_up_bytes)(const uint8_t table[16], u8v index) {
    const __m128i entries = _mm_loadu_si128((const __m128i *)table);
#if ISA == 2
    return (u8v)_mm512_shuffle_epi8(_mm512_broadcast_i32x4(entries), (bitsv)index);
#else
    return (u8v)_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(entries), (bitsv)index);
#endif
}
#endif

/* The sum of each eight unsigned bytes, with 255 - x in place of x where the mask is set. */
ER_INLINE TARGET u64v NAME(flipped_sums)(u8v bytes, i8v mask) {
#if ER_X86
    return (u64v)X86(sad_epu8)((bitsv)bytes, (bitsv)mask);
#else
    bytes ^= (u8v)mask;
    u16v pairs = ((u16v)bytes & 0xff) + ((u16v)bytes >> 8);
    u32v fours = ((u32v)pairs & 0xffff) + ((u32v)pairs >> 16);
    return ((u64v)fours & 0xffffffff) + ((u64v)fours >> 32);
#endif
}

ER_INLINE TARGET u64v NAME(byte_sums)(u8v bytes) { return NAME(flipped_sums)(bytes, (i8v){0}); }

ER_INLINE TARGET f64v NAME(magnitude)(f64v a) { return (f64v)((bitsv)a & INT64_MAX); }

ER_INLINE TARGET f64v NAME(larger)(f64v a, f64v b) {
#if ER_X86
    return X86(max_pd)(a, b);
#else
    bitsv first = (bitsv)(a > b);
    return (f64v)(((bitsv)a & first) | ((bitsv)b & ~first));
#endif
}

ER_INLINE TARGET f64v NAME(smaller)(f64v a, f64v b) {
#if ER_X86
    return X86(min_pd)(a, b);
#else
    return -NAME(larger)(-a, -b);
#endif
}

ER_INLINE TARGET f64v NAME(add_if_greater)(f64v sum, f64v a, f64v b, f64v term) {
#if ISA == 2
    return X86(mask_add_pd)(sum, X86(cmp_pd_mask)(a, b, _CMP_GT_OQ), sum, term);
#else
    return sum + (f64v)((bitsv)(a > b) & (bitsv)term);
#endif
}

/* One bit for each lane in which a <= b. */
ER_INLINE TARGET uint32_t NAME(lanes_at_most)(f64v a, f64v b) {
#if ISA == 2
    return X86(cmp_pd_mask)(a, b, _CMP_LE_OQ);
#elif ER_X86
    return X86(movemask_pd)((f64v)(a <= b));
#else
    return (a[0] <= b[0]) | (a[1] <= b[1]) << 1;
#endif
}
