/* LU for a wide mesh, by the multifrontal method on a nested dissection.
 *
 * A front has its own unknowns s, and the boundary b of later ones that they are coupled to. `eliminate` turns its
 * matrix into the factors, and leaves C − L W U on a stack for its parent.
 *
 *     forwards:   x_b −= L W x_s,    x_s = W x_s
 *     backwards:  x_s −= W U x_b
 */

typedef struct {
    int64_t start, size, children;
    int64_t boundary, boundary_size; /* Where its boundary's places are listed, and how many. */
    int64_t first_entry, entries;    /* Of the matrix's couplings, those that it is the first to meet. */
    int64_t forward, backward;       /* Where [W; −L W] and W U are. Each sweep reads straight through. */
} Front;

typedef struct {
    int64_t fronts, leaf_entries;
    const Places *places;
    const Front *front;
    const int32_t *boundary, *entry, *row, *column;
    int32_t *local, *waiting;
    double *factors, *matrix, *stack;
} Dissected;

static int is_shared(const Dissected *lu, const Front *front) {
    return lu->places->sum && lu->places->root_size && front == lu->front + lu->fronts - 1;
}

static void copy_block(double *target, const double *source, int64_t stride, int64_t rows, int64_t columns) {
    for (int64_t column = 0; column < columns; column++)
        memcpy(target + column * rows, source + column * stride, rows * sizeof(double));
}

/* The front's own entries of the matrix, which has this many rows. */
static void assemble(const Dissected *lu, const Front *front, const double *couplings, double scale, int64_t rows) {
    memset(lu->matrix, 0, rows * (front->size + front->boundary_size) * sizeof(double));
    for (int64_t own = 0; own < front->size; own++) {
        lu->local[front->start + own] = own;
        lu->matrix[own * rows + own] = lu->places->work[front->start + own];
    }
    for (int64_t other = 0; other < front->boundary_size; other++)
        lu->local[lu->boundary[front->boundary + other]] = front->size + other;
    for (int64_t at = front->first_entry; at < front->first_entry + front->entries; at++)
        lu->matrix[lu->local[lu->column[at]] * rows + lu->local[lu->row[at]]] += scale * couplings[lu->entry[at]];
}

static void add_child(const Dissected *lu, const Front *child, const double *update, int64_t rows) {
    const int32_t *places = lu->boundary + child->boundary;
    for (int64_t column = 0; column < child->boundary_size; column++) {
        double *target = lu->matrix + lu->local[places[column]] * rows;
        for (int64_t row = 0; row < child->boundary_size; row++) target[lu->local[places[row]]] += *update++;
    }
}

int factorise(const Dissected *lu, const double *couplings, double scale, const double *diagonal, int from_column_sums) {
    unsigned before = flush_subnormals();
    const Places *places = lu->places;
    memset(places->leaf_lower, 0, places->leaves * sizeof(double));
    memset(places->leaf_upper, 0, places->leaves * sizeof(double));
    for (int64_t at = 0; at < lu->leaf_entries; at++) {
        int32_t row = lu->row[at], column = lu->column[at];
        *(row < column ? places->leaf_upper + row : places->leaf_lower + column) += scale * couplings[lu->entry[at]];
    }
    gather(places, diagonal);
    factorise_leaves(places, from_column_sums);
    for (int64_t at = lu->leaf_entries; from_column_sums && at < places->couplings; at++)
        places->work[lu->column[at]] -= scale * couplings[lu->entry[at]];
    int succeeded = 1;
    int32_t *waiting = lu->waiting;
    double *top = lu->stack;
    for (const Front *front = lu->front; front < lu->front + lu->fronts; front++) {
        int64_t own = front->size, others = front->boundary_size, size = own + others, rows = vectors_for(size) * LANES;
        assemble(lu, front, couplings, scale, rows);
        for (int64_t turn = 0; turn < front->children; turn++) {
            const Front *child = lu->front + *--waiting;
            add_child(lu, child, top -= child->boundary_size * child->boundary_size, rows);
        }
        if (is_shared(lu, front)) succeeded = places->sum(lu->matrix, rows * size);
        FOR_WIDTH(rows / LANES, eliminate, (Vector *)lu->matrix, size, own)
        copy_block(lu->factors + front->forward, lu->matrix, rows, size, own);
        copy_block(lu->factors + front->backward, lu->matrix + own * rows, rows, own, others);
        copy_block(top, lu->matrix + own * rows + own, rows, others, others);
        top += others * others, *waiting++ = front - lu->front;
    }
    restore_subnormals(before);
    return succeeded;
}

static void apply(const double *matrix, int64_t rows, const double *given, int64_t columns, double *result) {
    FOR_WIDTH(vectors_for(rows), multiply, matrix, rows, AHEAD, given, columns, result)
}

int solve(const Dissected *lu, const double *given, double *found) {
    unsigned before = flush_subnormals();
    double *restrict x = lu->places->work, *restrict product = lu->matrix, *restrict on_boundary = lu->stack;
    int succeeded = 1;
    start_solving(lu->places, given);
    for (const Front *front = lu->front; front < lu->front + lu->fronts; front++) {
        const int32_t *boundary = lu->boundary + front->boundary;
        if (is_shared(lu, front)) succeeded = lu->places->sum(x + front->start, front->size);
        apply(lu->factors + front->forward, front->size + front->boundary_size, x + front->start, front->size, product);
        for (int64_t own = 0; own < front->size; own++) x[front->start + own] = product[own];
        for (int64_t other = 0; other < front->boundary_size; other++)
            x[boundary[other]] += product[front->size + other];
    }
    for (const Front *front = lu->front + lu->fronts; front-- > lu->front;) {
        const int32_t *boundary = lu->boundary + front->boundary;
        for (int64_t other = 0; other < front->boundary_size; other++) on_boundary[other] = x[boundary[other]];
        apply(lu->factors + front->backward, front->size, on_boundary, front->boundary_size, product);
        for (int64_t own = 0; own < front->size; own++) x[front->start + own] -= product[own];
    }
    finish_solving(lu->places, found);
    restore_subnormals(before);
    return succeeded;
}
