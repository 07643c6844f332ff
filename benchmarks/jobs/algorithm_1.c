/* Algorithm 1 with its data and its measurements, as one plain loop. M is set when compiling.
   It draws the program's random numbers and keeps its order of sums, so w has the same bits. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef uint64_t word;
typedef double vector[M];
enum { TIE = 0, PICK = 1, SAMPLE = 3, MOST = 8 };
static double width[257], height[257];

static word bits(word stream, word index) {
    word x = stream + (index + 1) * 0x9E3779B97F4A7C15;
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9;
    x = (x ^ x >> 27) * 0x94D049BB133111EB;
    return x ^ x >> 31;
}

static double uniform(word stream, word index) { return (bits(stream, index) >> 11) * 0x1p-53; }

static double gaussian(word stream, word index) {
    for (word draw = bits(stream, index);; draw = bits(draw, 1)) {
        int layer = draw & 255;
        double x = ((int64_t)draw >> 11) * 0x1p-52 * width[layer];
        if (fabs(x) < width[layer + 1]) return x;
        for (int n = 0; layer == 0; n += 2) {
            double beyond = -log(1 - uniform(draw, n)) / width[1];
            if (-2 * log(1 - uniform(draw, n + 1)) > beyond * beyond)
                return copysign(width[1] + beyond, x);
        }
        if (height[layer] + uniform(draw, 0) * (height[layer + 1] - height[layer]) < exp(-x * x / 2))
            return x;
    }
}

static double dot(const double *a, const double *b) {
    double sum = 0;
    for (int m = 0; m < M; m++) sum += a[m] * b[m];
    return sum;
}

static double square(const double *a, const double *b) {
    double sum = 0;
    for (int m = 0; m < M; m++) sum += (a[m] - b[m]) * (a[m] - b[m]);
    return sum;
}

/* Eq. (18): the neighbour whose w agent k takes. */
static int switched(int k, int n, const int *near, vector *w, double beta, word key, word i) {
    int label[MOST] = {0}, size[MOST] = {0}, own = 0, groups = 0, most = 0, tied = 0;
    for (int a = 0; a < n; a++)
        for (int b = 0; b <= a; b++)
            if (a == b || square(w[near[a]], w[near[b]]) <= beta)
                label[a] |= 1 << b, label[b] |= 1 << a;
    for (int a = 0; a < n; a++) {
        int first = 0;
        while (label[first] != label[a]) first++;
        groups += first == a, size[first]++;
        if (near[a] == k) own = first;
    }
    for (int a = 0; a < n; a++) most = size[a] > most ? size[a] : most;
    for (int a = 0; a < n; a++) tied += size[a] == most;
    if (size[own] == most)
        return groups == 2 ? near[(int)(n * uniform(bits(key, i << 6 | PICK), 0))] : k;
    int skip = tied * uniform(bits(key, i << 6 | TIE), 0), a = 0;
    while (size[a] != most || skip--) a++;
    return near[a];
}

/* `sums` has a row for each iteration: agreeing, the own MSD, two for each model, and mean w. */
void run(int agents, int models, int iterations, const int *start, const int *member,
         const word *key, const int *observed, vector *z, double (*deviation)[1 + M],
         const double *tuning, vector *w, double (*sums)[2 + 2 * models + MOST]) {
    double mu = tuning[0], alpha = tuning[1], beta = tuning[2], nu = tuning[3];
    vector *psi = calloc(3 * agents, sizeof *psi), *phi = psi + agents, *resent = phi + agents;
    double *f = calloc(start[agents], sizeof *f);
    width[1] = 3.6541528853610088, height[1] = exp(-width[1] * width[1] / 2), height[256] = 1;
    width[0] = 0.00492867323399 / height[1];
    for (int layer = 2; layer < 256; layer++) {
        height[layer] = height[layer - 1] + 0.00492867323399 / width[layer - 1];
        width[layer] = sqrt(-2 * log(height[layer]));
    }

    for (word i = 1; i <= (word)iterations; i++) {
        double *sum = sums[i - 1];
        for (int k = 0; k < agents; k++) { /* eqs. (3) and (4) */
            word stream = bits(key[k], i << 6 | SAMPLE);
            vector u;
            for (int m = 0; m < M; m++) u[m] = deviation[k][1 + m] * gaussian(stream, 1 + m);
            double d = dot(u, z[observed[k]]) + deviation[k][0] * gaussian(stream, 0);
            double step = mu * (d - dot(u, psi[k]));
            for (int m = 0; m < M; m++) psi[k][m] += step * u[m];
            if (i == 1) memcpy(w[k], psi[k], sizeof(vector));
        }
        for (int k = 0; k < agents; k++) { /* eqs. (8) to (11), (5), (17) and (18) */
            int n = start[k + 1] - start[k], trusted = 0, alike = 0;
            vector total = {0};
            for (int link = start[k]; link < start[k + 1]; link++) {
                int l = member[link];
                f[link] = nu * f[link] + (square(psi[l], phi[k]) <= alpha ? 1 - nu : 1e-100);
                int e = f[link] >= 0.5 || l == k;
                for (int m = 0; m < M; m++) total[m] += e * psi[l][m];
                trusted += e, alike += square(w[l], w[k]) <= beta;
            }
            for (int m = 0; m < M; m++) phi[k][m] = total[m] / trusted;
            int from = alike == n ? k : switched(k, n, member + start[k], w, beta, key[k], i);
            memcpy(resent[k], w[from], sizeof(vector));
            sum[0] += alike == n;
        }
        for (int k = 0; k < agents; k++) { /* eqs. (19) to (24) and (12) */
            int alike = 0;
            vector total = {0};
            for (int link = start[k]; link < start[k + 1]; link++) {
                int l = member[link], h = square(resent[l], resent[k]) <= beta;
                const double *term = square(psi[l], resent[k]) <= beta ? phi[l] : resent[l];
                for (int m = 0; m < M; m++) total[m] += h * term[m];
                alike += h;
            }
            for (int m = 0; m < M; m++) w[k][m] = total[m] / alike;
            for (int j = 0; j < models; j++) {
                double error = square(z[j], w[k]);
                sum[2 + j] += error;
                if (j == observed[k]) sum[1] += error;
            }
            sum[2 + models + observed[k]] += square(z[observed[k]], phi[k]);
            for (int m = 0; m < M && m < MOST; m++) sum[2 + 2 * models + m] += w[k][m];
        }
    }
    free(psi), free(f);
}
