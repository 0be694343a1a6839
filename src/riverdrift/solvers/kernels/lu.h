/* What `banded.c` and `dissected.c` share: LU without pivoting, in the order that `elimination.py` describes.
 *
 * On an M-matrix nothing but a pivot is ever a difference. So every entry of a solution is non-negative, and
 * accurate relative to itself.
 */

enum { LANES = 8, AHEAD = 512 };
typedef double Vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

/* The unknowns at their places in `work`: first the leaves, and last the root. One more place is "nowhere". */
typedef struct {
    int64_t unknowns, couplings, leaves, places, root_start, root_size;
    const int32_t *place, *parent;
    const uint8_t *owned;
    double *leaf_lower, *leaf_upper, *leaf_inverse, *work;
    Sum sum;
} Places;

/* Each rank brings its share of the root. */
static void gather(const Places *lu, const double *values) {
    double *restrict work = lu->work;
    memset(work + lu->root_start, 0, lu->root_size * sizeof(double));
    if (lu->root_size) {
        for (int64_t unknown = 0; unknown < lu->unknowns; unknown++)
            if (lu->owned[unknown]) work[lu->place[unknown]] = values[unknown];
    } else {
        for (int64_t unknown = 0; unknown < lu->unknowns; unknown++) work[lu->place[unknown]] = values[unknown];
    }
    work[lu->places] = 0;
}

/* `work` holds the diagonal, or the sums of the columns. From those a pivot is a sum too (Grassmann, Taksar and
 * Heyman), so numbers are conserved to rounding, however much faster than the step an element is crossed. */
static void factorise_leaves(const Places *lu, int from_column_sums) {
    double *diagonal = lu->work;
    for (int64_t leaf = 0; leaf < lu->leaves; leaf++) {
        double lower = lu->leaf_lower[leaf], upper = lu->leaf_upper[leaf], own = diagonal[leaf];
        double inverse = 1 / (from_column_sums ? own - lower : own);
        diagonal[lu->parent[leaf]] -= upper * inverse * (from_column_sums ? own : lower);
        lu->leaf_inverse[leaf] = inverse;
        lu->leaf_lower[leaf] = lower * inverse;
        lu->leaf_upper[leaf] = upper * inverse;
    }
}

static void start_solving(const Places *lu, const double *given) {
    double *x = lu->work;
    gather(lu, given);
    for (int64_t leaf = 0; leaf < lu->leaves; leaf++) x[lu->parent[leaf]] -= lu->leaf_lower[leaf] * x[leaf];
}

static void finish_solving(const Places *lu, double *found) {
    double *x = lu->work;
    for (int64_t leaf = lu->leaves; leaf-- > 0;)
        x[leaf] = lu->leaf_inverse[leaf] * x[leaf] - lu->leaf_upper[leaf] * x[lu->parent[leaf]];
    for (int64_t unknown = 0; unknown < lu->unknowns; unknown++) found[unknown] = x[lu->place[unknown]];
}

static inline int64_t vectors_for(int64_t rows) { return (rows + LANES - 1) / LANES; }

/* Gauss–Jordan elimination of the first `pivots` unknowns, in place. Columns fill whole vectors. With W = S⁻¹,
 *
 *     S U    becomes     W      W U
 *     L C              −L W   C − L W U
 */
static inline __attribute__((always_inline)) void eliminate(Vector *matrix, int64_t size, int64_t pivots,
                                                            const int64_t vectors) {
    const Vector lane = {0, 1, 2, 3, 4, 5, 6, 7}, one = lane * 0 + 1;
    Vector multiplier[vectors], other_rows[vectors];
    for (int64_t pivot = 0; pivot < pivots; pivot++) {
        Vector *pivot_column = matrix + pivot * vectors;
        double inverse = 1 / ((double *)pivot_column)[pivot];
        for (int64_t part = 0; part < vectors; part++) {
            other_rows[part] = (Vector)((lane != (double)(pivot - part * LANES)) & (__typeof__(lane != 0))one);
            multiplier[part] = (1 - other_rows[part] - pivot_column[part] * other_rows[part]) * inverse;
        }
        for (Vector *column = matrix; column < matrix + size * vectors; column += vectors) {
            double in_pivot_row = ((double *)column)[pivot];
            for (int64_t part = 0; part < vectors; part++)
                column[part] = column[part] * other_rows[part] + multiplier[part] * in_pivot_row;
        }
        for (int64_t part = 0; part < vectors; part++) pivot_column[part] = multiplier[part];
    }
}

/* result = matrix · given, for columns that are `stride` apart. The last vector's spare lanes mean nothing.
 * A solve waits on memory, so this fetches what lies `ahead` of the matrix. */
static inline __attribute__((always_inline)) void multiply(const double *matrix, int64_t stride, int64_t ahead,
                                                           const double *given, int64_t columns, double *result,
                                                           const int64_t vectors) {
    Vector sums[vectors];
    for (int64_t part = 0; part < vectors; part++) sums[part] = (Vector){0};
    int64_t column = 0;
    for (; column + 1 < columns; column += 2, matrix += 2 * stride)
        for (int64_t part = 0; part < vectors; part++) {
            const Vector *one = (Vector *)matrix + part, *other = (Vector *)(matrix + stride) + part;
            __builtin_prefetch((double *)one + ahead), __builtin_prefetch((double *)other + ahead);
            sums[part] += *one * given[column] + *other * given[column + 1];
        }
    for (int64_t part = 0; column < columns && part < vectors; part++)
        sums[part] += ((Vector *)matrix)[part] * given[column];
    for (int64_t part = 0; part < vectors; part++) ((Vector *)result)[part] = sums[part];
}

/* With the number of vectors known, the compiler keeps them in registers. */
#define FOR_WIDTH(vectors, function, ...)        \
    switch (vectors) {                           \
        case 1: function(__VA_ARGS__, 1); break; \
        case 2: function(__VA_ARGS__, 2); break; \
        case 3: function(__VA_ARGS__, 3); break; \
        case 4: function(__VA_ARGS__, 4); break; \
        case 5: function(__VA_ARGS__, 5); break; \
        case 6: function(__VA_ARGS__, 6); break; \
        default: function(__VA_ARGS__, vectors); \
    }
