/* Forward substitution by blocks of fields. `turns.py` says what the arrays hold. */

typedef struct {
    int64_t fields, links;
    const int64_t *field, *link; /* Each link is the place of its target in `field`, and its source. */
    const double *values;        /* A row for each link. */
    int (*solve)(void *solver, const double *given, double *found);
    void *solver;
} Turn;

typedef struct {
    int64_t turns, nodes;
    const Turn *turn;
    double *given, *found;
} Turns;

int solve(const Turns *all, const double *given, double *found) {
    int64_t nodes = all->nodes, bytes = nodes * sizeof(double);
    for (const Turn *turn = all->turn; turn < all->turn + all->turns; turn++) {
        for (int64_t at = 0; at < turn->fields; at++) memcpy(all->given + at * nodes, given + turn->field[at] * nodes, bytes);
        for (int64_t link = 0; link < turn->links; link++) {
            double *restrict target = all->given + turn->link[2 * link] * nodes;
            const double *restrict source = found + turn->link[2 * link + 1] * nodes, *values = turn->values + link * nodes;
            for (int64_t node = 0; node < nodes; node++) target[node] += values[node] * source[node];
        }
        int in_a_row = turn->field[turn->fields - 1] - turn->field[0] == turn->fields - 1;
        if (!turn->solve(turn->solver, all->given, in_a_row ? found + turn->field[0] * nodes : all->found)) return 0;
        for (int64_t at = 0; !in_a_row && at < turn->fields; at++)
            memcpy(found + turn->field[at] * nodes, all->found + at * nodes, bytes);
    }
    return 1;
}
