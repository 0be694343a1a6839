/* The order in which `banded.c` eliminates unknowns. The graph is symmetric, in compressed rows without repeats. */

typedef struct {
    const int64_t *starts;
    const int32_t *neighbours;
} Graph;

enum { FREE = -1, ROOT = -2, LEAF = -3 };

/* Take off unknowns that have one neighbour or none left, until there are no more. Returns how many. */
static int64_t peel_leaves(Graph graph, int32_t size, int32_t *level, int32_t *order, int32_t *degree) {
    int64_t queued = 0;
    for (int32_t unknown = 0; unknown < size; unknown++) {
        degree[unknown] = graph.starts[unknown + 1] - graph.starts[unknown];
        if (level[unknown] == FREE && degree[unknown] <= 1) order[queued++] = unknown;
    }
    for (int64_t taken = 0; taken < queued; taken++) {
        int32_t leaf = order[taken];
        level[leaf] = LEAF;
        for (int64_t link = graph.starts[leaf]; link < graph.starts[leaf + 1]; link++) {
            int32_t parent = graph.neighbours[link];
            if (level[parent] == FREE && --degree[parent] == 1) order[queued++] = parent;
        }
    }
    return queued;
}

/* Search outwards from the first `seeds` of `queue`, which get the level `first`. Returns how many were reached. */
static int64_t spread(Graph graph, int32_t *level, int32_t *queue, int64_t seeds, int32_t first) {
    int64_t reached = seeds;
    for (int64_t seed = 0; seed < seeds; seed++) level[queue[seed]] = first;
    for (int64_t taken = 0; taken < reached; taken++) {
        int32_t unknown = queue[taken];
        for (int64_t link = graph.starts[unknown]; link < graph.starts[unknown + 1]; link++) {
            int32_t next = graph.neighbours[link];
            if (level[next] == FREE) level[next] = level[unknown] + 1, queue[reached++] = next;
        }
    }
    return reached;
}

static int touches_root(Graph graph, const int32_t *level, int32_t unknown) {
    for (int64_t link = graph.starts[unknown]; link < graph.starts[unknown + 1]; link++)
        if (level[graph.neighbours[link]] == ROOT) return 1;
    return 0;
}

/* The levels of one connected part: outwards from the root, or else from a far end of the part. */
static int64_t level_part(Graph graph, int32_t *level, int32_t *queue, int32_t start, int32_t first) {
    queue[0] = start;
    int64_t count = spread(graph, level, queue, 1, first), seeds = 0;
    int32_t farthest = queue[count - 1];
    for (int64_t place = 0; place < count; place++) {
        level[queue[place]] = FREE;
        if (touches_root(graph, level, queue[place])) queue[seeds++] = queue[place];
    }
    if (!seeds) queue[seeds++] = farthest;
    return spread(graph, level, queue, seeds, first);
}

/* On entry `level` is ROOT or FREE. On return `order` has the leaves, and then the others by rising level. */
int64_t find_order(const int64_t *starts, const int32_t *neighbours, int32_t size, int32_t *level, int32_t *order,
                   int32_t *scratch) {
    Graph graph = {starts, neighbours};
    int64_t leaves = peel_leaves(graph, size, level, order, scratch), placed = leaves;
    for (int32_t unknown = 0; unknown < size; unknown++)
        if (level[unknown] == FREE) {
            int32_t first = placed > leaves ? level[order[placed - 1]] + 1 : 0;
            placed += level_part(graph, level, order + placed, unknown, first);
        }
    return leaves;
}
