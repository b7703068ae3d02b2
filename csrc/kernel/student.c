#include "student.h"

#include <math.h>

#define STIRLING_FROM 14 /* where six terms of the series reach double precision */

/* The series that follows (x - 1/2) log x - x + log(2 pi) / 2 in log Gamma(x). */
static double stirling_tail(double x, double *slope) {
    static const double terms[] = {1.0 / 12,    -1.0 / 360, 1.0 / 1260,
                                   -1.0 / 1680, 1.0 / 1188, -691.0 / 360360};
    double inverse = 1 / x, square = inverse * inverse, sum = 0, slope_sum = 0;
    for (int k = 5; k >= 0; k--) {
        sum = sum * square + terms[k];
        slope_sum = slope_sum * square - (2 * k + 1) * terms[k];
    }
    *slope = slope_sum * square;
    return sum * inverse;
}

/* The constant is log Gamma(x + a) - log Gamma(x) - a log(x - 1) with x = df / 2. Differencing
 * lgamma would lose nine digits at df = 1e6, so the difference is taken inside Stirling's series.
 */
double gsmar_student_constant(double df, int dimension, double *slope) {
    double a = 0.5 * dimension, x = 0.5 * df, excess = x - 1, gap = 1;
    double above = 1, below = 1, above_slope = 0, below_slope = 0;
    for (; x < STIRLING_FROM; x += 1, gap += 1) {
        above_slope = above_slope * (x + a) + above;
        below_slope = below_slope * x + below;
        above *= x + a;
        below *= x;
    }
    double upper_slope, lower_slope, growth = log1p(a / x);
    double tails = stirling_tail(x + a, &upper_slope) - stirling_tail(x, &lower_slope);
    *slope = 0.5 * ((growth - a / x) + a / (2 * x) / (x + a) + (upper_slope - lower_slope) -
                    a * gap / x / excess + (below_slope / below - above_slope / above));
    return ((x + a - 0.5) * growth - a) + tails + a * log1p(gap / excess) + log(below / above);
}
