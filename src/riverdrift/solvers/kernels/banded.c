/* LU for a river that is long and thin. `banded.py` says what the arrays hold.
 *
 * Block k is a cross-section, coupled to its next block n alone. With S the block's own matrix so far,
 *
 *     factorise:  W_k = S_k⁻¹,        S_n −= L_k W_k U_k
 *     forwards:   x_k = W_k x_k,      x_n −= L_k x_k
 *     backwards:  x_k −= W_k U_k x_n
 *
 * where L_k = A[n, k] and U_k = A[k, n] are sparse.
 */

typedef struct {
    int64_t start, size, vectors; /* Its places in `work`, and the whole vectors that they fill. */
    int64_t inverse;              /* Where W is in `inverses`, by columns. */
    int64_t next;                 /* A block, or −1. */
} Block;

typedef struct {
    int64_t first_place, blocks, links, stored;
    const Places *places;
    const int32_t *neighbour;
    const int64_t *target;
    const Block *block;
    double *storage, *lower, *upper, *inverses, *scratch;
} Banded;

/* The place in `lower`, `upper` and `neighbour` of the first of a block's links. Each link has a row of them. */
static inline int64_t links_of(const Banded *lu, const Block *block) {
    return (block->start - lu->first_place) * lu->links;
}

/* Turn the column sums that the leaves left into diagonals. */
static void subtract_couplings(Banded *lu) {
    for (const Block *block = lu->block; block < lu->block + lu->blocks; block++) {
        int64_t rows = block->vectors * LANES, link = links_of(lu, block);
        for (int64_t turn = 0; turn < lu->links; turn++, link += rows)
            for (int64_t row = 0; row < block->size; row++) {
                lu->places->work[block->start + row] -= lu->lower[link + row];
                lu->places->work[lu->neighbour[link + row]] -= lu->upper[link + row];
            }
        for (int64_t column = 0; column < block->size; column++) {
            const double *entries = lu->inverses + block->inverse + column * rows;
            double sum = 0;
#pragma omp simd reduction(+ : sum)
            for (int64_t row = 0; row < rows; row++) sum += entries[row];
            lu->places->work[block->start + column] -= sum;
        }
    }
}

static void apply_inverse(const Banded *lu, const Block *block, int way, const double *given, double *result) {
    const double *inverse = lu->inverses + block->inverse;
    int64_t rows = block->vectors * LANES, ahead = way > 0 ? AHEAD : -AHEAD - rows * block->size;
    FOR_WIDTH(block->vectors, multiply, inverse, rows, ahead, given, block->size, result)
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
    return lu->places->sum && lu->places->root_size && block == lu->block + lu->blocks - 1;
}

/* The couplings count `scale` times. `diagonal` holds the sums of the columns instead, if `from_column_sums`. */
int factorise(Banded *lu, const double *couplings, double scale, const double *diagonal, int from_column_sums) {
    unsigned before = flush_subnormals();
    int succeeded = 1;
    memset(lu->storage, 0, lu->stored * sizeof(double));
    for (int64_t entry = 0; entry < lu->places->couplings; entry++)
        lu->storage[lu->target[entry]] += scale * couplings[entry];
    gather(lu->places, diagonal);
    factorise_leaves(lu->places, from_column_sums);
    if (from_column_sums) subtract_couplings(lu);
    for (const Block *block = lu->block; block < lu->block + lu->blocks; block++) {
        int64_t rows = block->vectors * LANES;
        double *matrix = lu->inverses + block->inverse;
        for (int64_t row = 0; row < block->size; row++)
            matrix[row * rows + row] += lu->places->work[block->start + row];
        if (is_shared(lu, block)) succeeded = lu->places->sum(matrix, rows * block->size);
        FOR_WIDTH(block->vectors, eliminate, (Vector *)matrix, block->size, block->size)
        if (block->next >= 0) update_next(lu, block, lu->block + block->next);
    }
    restore_subnormals(before);
    return succeeded;
}

static int sweep_forwards(const Banded *lu) {
    double *x = lu->places->work;
    int succeeded = 1;
    for (const Block *block = lu->block; block < lu->block + lu->blocks; block++) {
        double *own = x + block->start;
        if (is_shared(lu, block)) succeeded = lu->places->sum(own, block->size);
        apply_inverse(lu, block, 1, own, own);
        if (block->next < 0) continue;
        int64_t rows = block->vectors * LANES, link = links_of(lu, block);
        for (int64_t turn = 0; turn < lu->links; turn++, link += rows)
            for (int64_t row = 0; row < block->size; row++)
                x[lu->neighbour[link + row]] -= lu->lower[link + row] * own[row];
    }
    return succeeded;
}

static void sweep_backwards(const Banded *lu) {
    double *x = lu->places->work, *pushed = lu->scratch, *response = pushed;
    x[lu->places->places] = 0;
    for (const Block *block = lu->block + lu->blocks; block-- > lu->block;) {
        if (block->next < 0) continue;
        int64_t rows = block->vectors * LANES, first = links_of(lu, block);
        for (int64_t row = 0; row < block->size; row++) {
            double sum = 0;
            for (int64_t link = first + row; link < first + lu->links * rows; link += rows)
                sum += lu->upper[link] * x[lu->neighbour[link]];
            pushed[row] = sum;
        }
        apply_inverse(lu, block, -1, pushed, response);
        for (int64_t part = 0; part < block->vectors; part++)
            ((Vector *)(x + block->start))[part] -= ((Vector *)response)[part];
    }
}

int solve(const Banded *lu, const double *given, double *found) {
    unsigned before = flush_subnormals();
    start_solving(lu->places, given);
    int succeeded = sweep_forwards(lu);
    sweep_backwards(lu);
    finish_solving(lu->places, found);
    restore_subnormals(before);
    return succeeded;
}
