/* LU without pivoting for a river, which is long and thin. `elimination.py` says what the arrays hold.
 *
 * Block k is a cross-section, coupled to its next block n alone. With S the block's own matrix so far,
 *
 *     factorise:  W_k = S_k⁻¹,        S_n −= L_k W_k U_k
 *     forwards:   x_k = W_k x_k,      x_n −= L_k x_k
 *     backwards:  x_k −= W_k U_k x_n
 *
 * where L_k = A[n, k] and U_k = A[k, n] are sparse. A leaf is a block of one. On an M-matrix, nothing but a pivot
 * is ever a difference, so every entry of a solution is non-negative and accurate relative to itself.
 */

enum { LANES = 8, MOST_VECTORS = 32 };
typedef double Vector __attribute__((vector_size(8 * LANES), may_alias));

typedef struct {
    int64_t start, size, vectors; /* Its places in `work`, and the whole vectors that they fill. */
    int64_t inverse;              /* Where W is in `inverses`, by columns. */
    int64_t next;                 /* A block, or −1. */
} Block;

typedef struct {
    int64_t unknowns, couplings, leaves, first_place, blocks, places, links, stored, has_root;
    const int32_t *place, *parent, *neighbour;
    const int64_t *target;
    const Block *block;
    const uint8_t *owned;
    double *storage, *leaf_lower, *leaf_upper, *lower, *upper, *inverses;
    double *leaf_inverse, *work, *scratch;
    Sum sum;
} Banded;

/* The place in `lower`, `upper` and `neighbour` of the first of a block's links. Each link has a row of them. */
static inline int64_t links_of(const Banded *lu, const Block *block) {
    return (block->start - lu->first_place) * lu->links;
}

/* With column sums, a leaf's pivot is a sum too (Grassmann, Taksar and Heyman). Then numbers are conserved to
 * rounding, however much faster the diffusion across an element is than the step. */
static void factorise_leaves(Banded *lu, int from_column_sums) {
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

/* Turn the column sums that the leaves left into diagonals. */
static void subtract_couplings(Banded *lu) {
    for (const Block *block = lu->block; block < lu->block + lu->blocks; block++) {
        int64_t rows = block->vectors * LANES, link = links_of(lu, block);
        for (int64_t turn = 0; turn < lu->links; turn++, link += rows)
            for (int64_t row = 0; row < block->size; row++) {
                lu->work[block->start + row] -= lu->lower[link + row];
                lu->work[lu->neighbour[link + row]] -= lu->upper[link + row];
            }
        for (int64_t column = 0; column < block->size; column++) {
            const double *entries = lu->inverses + block->inverse + column * rows;
            double sum = 0;
#pragma omp simd reduction(+ : sum)
            for (int64_t row = 0; row < rows; row++) sum += entries[row];
            lu->work[block->start + column] -= sum;
        }
    }
}

/* Gauss–Jordan elimination in place. */
static inline __attribute__((always_inline)) void invert(Vector *matrix, int64_t size, const int vectors) {
    const Vector lane = {0, 1, 2, 3, 4, 5, 6, 7}, one = lane * 0 + 1;
    for (int64_t pivot = 0; pivot < size; pivot++) {
        Vector *pivot_column = matrix + pivot * vectors, multiplier[MOST_VECTORS], other_rows[MOST_VECTORS];
        double inverse = 1 / ((double *)pivot_column)[pivot];
        for (int part = 0; part < vectors; part++) {
            other_rows[part] = (Vector)((lane != (double)(pivot - part * LANES)) & (__typeof__(lane != 0))one);
            multiplier[part] = (1 - other_rows[part] - pivot_column[part] * other_rows[part]) * inverse;
        }
        for (Vector *column = matrix; column < matrix + size * vectors; column += vectors) {
            double in_pivot_row = ((double *)column)[pivot];
            for (int part = 0; part < vectors; part++)
                column[part] = column[part] * other_rows[part] + multiplier[part] * in_pivot_row;
        }
        for (int part = 0; part < vectors; part++) pivot_column[part] = multiplier[part];
    }
}

/* result = W given. Two sets of sums keep the multipliers busy. */
static inline __attribute__((always_inline)) void multiply(const Vector *inverse, const double *given, int64_t size,
                                                           Vector *result, const int vectors) {
    Vector even[MOST_VECTORS], odd[MOST_VECTORS];
    for (int part = 0; part < vectors; part++) even[part] = odd[part] = (Vector){0};
    int64_t column = 0;
    for (; column + 1 < size; column += 2, inverse += 2 * vectors)
        for (int part = 0; part < vectors; part++) {
            even[part] += inverse[part] * given[column];
            odd[part] += inverse[vectors + part] * given[column + 1];
        }
    if (column < size)
        for (int part = 0; part < vectors; part++) even[part] += inverse[part] * given[column];
    for (int part = 0; part < vectors; part++) result[part] = even[part] + odd[part];
}

/* With the number of vectors known, the compiler keeps them in registers. */
#define FOR_WIDTH(vectors, function, ...)              \
    switch (vectors) {                                 \
        case 1: function(__VA_ARGS__, 1); break;       \
        case 2: function(__VA_ARGS__, 2); break;       \
        case 3: function(__VA_ARGS__, 3); break;       \
        case 4: function(__VA_ARGS__, 4); break;       \
        case 5: function(__VA_ARGS__, 5); break;       \
        case 6: function(__VA_ARGS__, 6); break;       \
        default: function(__VA_ARGS__, vectors);       \
    }

static void apply_inverse(const Banded *lu, const Block *block, const double *given, double *result) {
    FOR_WIDTH(block->vectors, multiply, (Vector *)(lu->inverses + block->inverse), given, block->size, (Vector *)result)
}

/* S_n −= L W U. */
static void update_next(Banded *lu, const Block *block, const Block *next) {
    int64_t rows = block->vectors * LANES, next_rows = next->vectors * LANES, first = links_of(lu, block);
    const Vector *inverse = (Vector *)(lu->inverses + block->inverse);
    double *product = lu->scratch, *schur = lu->inverses + next->inverse;
    memset(product, 0, rows * next->size * sizeof(double));
    for (int64_t link = first; link < first + lu->links * rows; link += rows)
        for (int64_t row = 0; row < block->size; row++) {
            if (lu->upper[link + row] == 0) continue;
            Vector *column = (Vector *)(product + (lu->neighbour[link + row] - next->start) * rows);
            for (int64_t part = 0; part < block->vectors; part++)
                column[part] += inverse[row * block->vectors + part] * lu->upper[link + row];
        }
    for (int64_t link = first; link < first + lu->links * rows; link += rows)
        for (int64_t row = 0; row < block->size; row++) {
            double lower = lu->lower[link + row], *target = schur + (lu->neighbour[link + row] - next->start);
            if (lower == 0) continue;
            for (int64_t column = 0; column < next->size; column++)
                target[column * next_rows] -= lower * product[column * rows + row];
        }
}

static int is_shared(const Banded *lu, const Block *block) {
    return lu->sum && lu->has_root && block == lu->block + lu->blocks - 1;
}

static void gather(const Banded *lu, const double *values) {
    double *restrict work = lu->work;
    if (!lu->has_root) {
        for (int64_t unknown = 0; unknown < lu->unknowns; unknown++) work[lu->place[unknown]] = values[unknown];
    } else {
        const Block *root = lu->block + lu->blocks - 1;
        memset(work + root->start, 0, root->size * sizeof(double));
        for (int64_t unknown = 0; unknown < lu->unknowns; unknown++)
            if (lu->owned[unknown]) work[lu->place[unknown]] = values[unknown];
    }
    work[lu->places] = 0; /* Where the links that lead nowhere point. */
}

/* `diagonal` holds the sums of the columns instead, if `from_column_sums`. */
int factorise(Banded *lu, const double *couplings, const double *diagonal, int from_column_sums) {
    unsigned before = flush_subnormals();
    int succeeded = 1;
    memset(lu->storage, 0, lu->stored * sizeof(double));
    for (int64_t entry = 0; entry < lu->couplings; entry++) lu->storage[lu->target[entry]] += couplings[entry];
    gather(lu, diagonal);
    factorise_leaves(lu, from_column_sums);
    if (from_column_sums) subtract_couplings(lu);
    for (const Block *block = lu->block; block < lu->block + lu->blocks; block++) {
        int64_t rows = block->vectors * LANES;
        double *matrix = lu->inverses + block->inverse;
        for (int64_t row = 0; row < block->size; row++) matrix[row * rows + row] += lu->work[block->start + row];
        if (is_shared(lu, block)) succeeded = lu->sum(matrix, rows * block->size);
        FOR_WIDTH(block->vectors, invert, (Vector *)matrix, block->size)
        if (block->next >= 0) update_next(lu, block, lu->block + block->next);
    }
    restore_subnormals(before);
    return succeeded;
}

static int sweep_forwards(const Banded *lu) {
    double *x = lu->work;
    int succeeded = 1;
    for (int64_t leaf = 0; leaf < lu->leaves; leaf++) x[lu->parent[leaf]] -= lu->leaf_lower[leaf] * x[leaf];
    for (const Block *block = lu->block; block < lu->block + lu->blocks; block++) {
        double *own = x + block->start;
        if (is_shared(lu, block)) succeeded = lu->sum(own, block->size);
        apply_inverse(lu, block, own, own);
        if (block->next < 0) continue;
        int64_t rows = block->vectors * LANES, link = links_of(lu, block);
        for (int64_t turn = 0; turn < lu->links; turn++, link += rows)
            for (int64_t row = 0; row < block->size; row++)
                x[lu->neighbour[link + row]] -= lu->lower[link + row] * own[row];
    }
    return succeeded;
}

static void sweep_backwards(const Banded *lu) {
    double *x = lu->work, *restrict pushed = lu->scratch, *restrict response = lu->scratch + LANES * MOST_VECTORS;
    x[lu->places] = 0;
    for (const Block *block = lu->block + lu->blocks; block-- > lu->block;) {
        if (block->next < 0) continue;
        int64_t rows = block->vectors * LANES, first = links_of(lu, block);
        for (int64_t row = 0; row < block->size; row++) {
            double sum = 0;
            for (int64_t link = first + row; link < first + lu->links * rows; link += rows)
                sum += lu->upper[link] * x[lu->neighbour[link]];
            pushed[row] = sum;
        }
        apply_inverse(lu, block, pushed, response);
        for (int64_t part = 0; part < block->vectors; part++)
            ((Vector *)(x + block->start))[part] -= ((Vector *)response)[part];
    }
    for (int64_t leaf = lu->leaves; leaf-- > 0;)
        x[leaf] = lu->leaf_inverse[leaf] * x[leaf] - lu->leaf_upper[leaf] * x[lu->parent[leaf]];
}

int solve(const Banded *lu, const double *given, double *found) {
    unsigned before = flush_subnormals();
    gather(lu, given);
    int succeeded = sweep_forwards(lu);
    sweep_backwards(lu);
    for (int64_t unknown = 0; unknown < lu->unknowns; unknown++) found[unknown] = lu->work[lu->place[unknown]];
    restore_subnormals(before);
    return succeeded;
}
