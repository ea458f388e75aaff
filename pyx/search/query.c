/* From a descriptor to an integer query in one call, since NumPy's many small ones would take as long as a
 * fast scan. The plain version is DescriptorTransform._apply, then integer_queries in _queries.py. */
#include <math.h>

#include "search.h"

static double peak_of(const double *values, ptrdiff_t count)
{
    double peak = 0;
    for (ptrdiff_t i = 0; i < count; i++)
        peak = fabs(values[i]) > peak ? fabs(values[i]) : peak;
    return peak;
}

static void normalise(double *values, ptrdiff_t count)
{
    double squares = 0;
    for (ptrdiff_t i = 0; i < count; i++)
        squares += values[i] * values[i];
    const double length = squares > 0 ? sqrt(squares) : 1;
    for (ptrdiff_t i = 0; i < count; i++)
        values[i] /= length;
}

float pvq_prepare_query(const pvq_projection *projection, double *restrict vector, double *restrict projected,
                        int16_t *query)
{
    const ptrdiff_t dimensions = projection->dimensions, n = projection->n;
    const double peak = peak_of(vector, dimensions);
    for (ptrdiff_t j = 0; j < n; j++)
        projected[j] = 0;
    if (peak > 0) {
        for (ptrdiff_t i = 0; i < dimensions; i++) /* at a peak of 1, squares neither overflow nor vanish */
            vector[i] = projection->root ? sqrt(vector[i] / peak) : vector[i] / peak;
        normalise(vector, dimensions);
        for (ptrdiff_t i = 0; i < dimensions; i++) {
            const double centred = vector[i] - projection->mean[i], *axes = projection->axes + i * n;
            for (ptrdiff_t j = 0; j < n; j++)
                projected[j] += centred * axes[j];
        }
        normalise(projected, n);
    }
    const double scale = fmin(projection->max_component / fmax(peak_of(projected, n), 1e-9), projection->max_norm);
    for (ptrdiff_t j = 0; j < n; j++)
        query[j] = (int16_t)lrint(projected[j] * scale);
    return (float)scale;
}
