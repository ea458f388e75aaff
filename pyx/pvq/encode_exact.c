/* The point of P(N, K) at the smallest angle to a vector (paper eq. 1 and 2).
 *
 * Pulses take the signs of the input, so let u be its magnitudes, scaled to unit length. For any point y,
 *
 *     sin^2(angle between u and y) = min over s of |s u - y|^2 / s^2,   reached at s = y.y / u.y.
 *
 * So the best y is the point nearest to s u for some scale s, and that point is found by rounding.
 * What remains is a search in one variable: minimise D(s) / s^2, where D(s) = min over y of |s u - y|^2.
 * D(s) - s^2 is a minimum of straight lines, hence concave, so between two probed scales
 *
 *     D(s) >= (the chord through both probes) - (s - s1)(s2 - s).
 *
 * Bisection drops each interval where this bound cannot beat the best point so far. Nothing counts up to K,
 * and points are compared by their residuals, which stay accurate when every cosine rounds to 1.
 * The plain version is `closest_point` in pvqcv/core/_reference.py.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
#include "length.h"
#include "select.h"

typedef struct {
    int32_t k;
    ptrdiff_t count;     /* components that may get pulses; the arrays below hold only these */
    ptrdiff_t *position; /* where each stands in the input */
    double *u, u_sum;
    double *y, *fraction;
    double *best_y, best_sine2;
    double *scratch;
} search;

typedef struct {
    double scale;    /* s */
    double distance; /* D(s) */
    int64_t energy;  /* y.y, which never falls as s grows */
} probe;

/* Only the K largest components can get pulses, and a zero never does. */
static void keep_candidates(search *s, const double *x, ptrdiff_t n, double scale)
{
    pvq_cutoff cutoff = {0.0, 0};
    for (ptrdiff_t i = 0; i < n; i++)
        s->u[i] = fabs(x[i]) * scale;
    if (s->k < n)
        cutoff = pvq_find_cutoff(s->u, n, s->k, s->scratch);

    ptrdiff_t count = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        double magnitude = s->u[i];
        s->u[count] = magnitude;
        s->position[count] = i;
        count += pvq_is_chosen(&cutoff, magnitude) & (magnitude > 0);
    }
    s->count = count;

    double length = sqrt(pvq_sum_of_squares(s->u, count, 1.0)), sum = 0;
    for (ptrdiff_t i = 0; i < count; i++)
        sum += s->u[i] /= length;
    s->u_sum = sum;
}

/* Set y to the point nearest to scale * u: project on the pyramid's face, round down, and give the
 * pulses left over to the largest fractions. */
static void round_to_pyramid(search *s, double scale)
{
    double shift = (scale * s->u_sum - s->k) / s->count;
    int64_t missing;
    for (;;) { /* Newton's method for the shift at which the positive parts sum to K */
        ptrdiff_t positive = 0;
        double fractions = 0;
        missing = s->k;
        for (ptrdiff_t i = 0; i < s->count; i++) {
            double shifted = scale * s->u[i] - shift;
            double clipped = shifted > 0 ? shifted : 0;
            int64_t whole = (int64_t)clipped;
            s->y[i] = (double)whole;
            s->fraction[i] = shifted - (double)whole;
            fractions += clipped - (double)whole;
            positive += shifted > 0;
            missing -= whole;
        }
        if (missing >= 0 && missing <= positive)
            break;
        shift += (fractions - (double)missing) / positive;
    }
    if (missing > 0) {
        pvq_cutoff cutoff = pvq_find_cutoff(s->fraction, s->count, missing, s->scratch);
        for (ptrdiff_t i = 0; i < s->count; i++)
            s->y[i] += pvq_is_chosen(&cutoff, s->fraction[i]);
    }
}

/* Measure the point nearest to scale * u, and keep it if it is the best so far. */
static probe try_scale(search *s, double scale)
{
    round_to_pyramid(s, scale);

    int64_t energy = 0;
    double along = 0, across2 = 0;
    for (ptrdiff_t i = 0; i < s->count; i++) {
        energy += (int64_t)s->y[i] * (int64_t)s->y[i];
        along += s->u[i] * s->y[i];
    }
    for (ptrdiff_t i = 0; i < s->count; i++) {
        double residual = s->y[i] - along * s->u[i];
        across2 += residual * residual;
    }

    double sine2 = across2 / (double)energy;
    if (sine2 < s->best_sine2) {
        double *free_array = s->best_y;
        s->best_y = s->y;
        s->y = free_array;
        s->best_sine2 = sine2;
    }
    return (probe){scale, (scale - along) * (scale - along) + across2, energy};
}

static int may_hold_better_point(const search *s, probe low, probe high)
{
    double width = high.scale - low.scale;
    if (high.energy - low.energy <= 2) /* energies have the parity of K, so none lies between */
        return 0;
    if (width <= high.scale * 0x1p-50) /* too narrow to halve */
        return 0;

    /* (the bound on D) - best_sine2 * s^2 is a z^2 + b z + c, where z = s - low.scale. */
    double a = 1 - s->best_sine2;
    double b = (high.distance - low.distance) / width - width - 2 * s->best_sine2 * low.scale;
    double c = low.distance - s->best_sine2 * low.scale * low.scale;
    double z = -b / (2 * a);
    return z > 0 && z < width && c + b * z / 2 < 0;
}

static void search_between(search *s, probe low, probe high)
{
    if (!may_hold_better_point(s, low, high))
        return;
    probe middle = try_scale(s, (low.scale + high.scale) / 2);
    search_between(s, low, middle);
    search_between(s, middle, high);
}

static void search_all_scales(search *s)
{
    s->best_sine2 = INFINITY;
    probe guess = try_scale(s, s->k / s->u_sum);

    /* A better y is (u.y) u + r with |r| <= (u.y) tan(the guess's angle). Its pulses sum to K, and those
     * of r to at most |r| sqrt(count - u_sum^2). That bounds u.y, and with it s = (u.y) (1 + tan^2). */
    double tangent2 = s->best_sine2 / (1 - s->best_sine2);
    double slack = sqrt(tangent2 * fmax(s->count - s->u_sum * s->u_sum, 0));
    double lowest = s->k / (s->u_sum + slack);
    double highest = s->k / fmax(s->u_sum - slack, 1) * (1 + tangent2);
    search_between(s, guess, try_scale(s, highest));
    search_between(s, try_scale(s, lowest), guess);
}

/* Fills `pulses` and returns the gain. */
static double encode_vector(search *s, const double *x, ptrdiff_t n, int32_t *pulses)
{
    pvq_length length = pvq_measure(x, n);
    memset(pulses, 0, n * sizeof *pulses);
    if (pvq_has_direction(length)) {
        keep_candidates(s, x, n, length.scale);
        search_all_scales(s);
        for (ptrdiff_t i = 0; i < s->count; i++)
            pulses[s->position[i]] = (int32_t)copysign(s->best_y[i], x[s->position[i]]);
    }
    return length.scaled / length.scale;
}

int pvq_encode_exact(const double *x, ptrdiff_t rows, ptrdiff_t n, int32_t k, int32_t *pulses, double *gain)
{
    double *work = calloc(n, 6 * sizeof *work);
    ptrdiff_t *position = calloc(n, sizeof *position);
    int status = work && position ? PVQ_OK : PVQ_NO_MEMORY;
    if (status == PVQ_OK) {
        search s = {.k = k, .position = position, .u = work, .y = work + n, .fraction = work + 2 * n,
                    .best_y = work + 3 * n, .scratch = work + 4 * n};
        for (ptrdiff_t row = 0; row < rows; row++)
            gain[row] = encode_vector(&s, x + row * n, n, pulses + row * n);
    }
    free(work);
    free(position);
    return status;
}
