/* The rightmost eigenvalue of many small matrices with no negative couplings.
 *
 * λ − A is an M-matrix, and so has positive pivots, exactly if λ is right of that eigenvalue. Bisection finds it.
 */

enum { LANES = 32, HALVINGS = 64 };

/* Entry (i, j) of matrix m is matrices[(i * size + j) * count + m]. `count` is a multiple of LANES. */
void rightmost(int64_t size, int64_t count, const double *matrices, const double *lowest, const double *highest,
               double *roots) {
    double (*work)[size][LANES] = malloc(size * size * LANES * sizeof(double)), low[LANES], high[LANES], least[LANES];
    for (int64_t first = 0; first < count; first += LANES) {
        memcpy(low, lowest + first, sizeof low), memcpy(high, highest + first, sizeof high);
        for (int halving = 0; halving < HALVINGS; halving++) {
            for (int64_t i = 0; i < size; i++)
                for (int64_t j = 0; j < size; j++)
                    for (int m = 0; m < LANES; m++)
                        work[i][j][m] = (i == j) * (low[m] + high[m]) / 2 - matrices[(i * size + j) * count + first + m];
            for (int m = 0; m < LANES; m++) least[m] = 1;
            for (int64_t pivot = 0; pivot < size; pivot++) {
                double inverse[LANES];
                for (int m = 0; m < LANES; m++) {
                    least[m] = work[pivot][pivot][m] > 0 ? least[m] : 0;
                    inverse[m] = least[m] > 0 ? 1 / work[pivot][pivot][m] : 0;
                }
                for (int64_t i = pivot + 1; i < size; i++)
                    for (int64_t j = pivot + 1; j < size; j++)
#pragma omp simd
                        for (int m = 0; m < LANES; m++)
                            work[i][j][m] -= work[i][pivot][m] * inverse[m] * work[pivot][j][m];
            }
            for (int m = 0; m < LANES; m++) {
                double middle = (low[m] + high[m]) / 2;
                high[m] = least[m] > 0 ? middle : high[m], low[m] = least[m] > 0 ? low[m] : middle;
            }
        }
        memcpy(roots + first, low, sizeof low);
    }
    free(work);
}
