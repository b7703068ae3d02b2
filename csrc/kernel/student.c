/* The constant of Student's density, from Stirling's series for log Gamma. */
#include "student.h"

#include <math.h>

#define STIRLING_TERMS 6
#define STIRLING_FROM 14 /* where that many terms reach double precision */

/* The series that follows (x - 1/2) log x - x + log(2 pi) / 2 in log Gamma(x). */
static double stirling_series(double x, double *derivative) {
    static const double terms[STIRLING_TERMS] = {1.0 / 12,    -1.0 / 360, 1.0 / 1260,
                                                 -1.0 / 1680, 1.0 / 1188, -691.0 / 360360};
    double inverse = 1 / x;
    double square = inverse * inverse;
    double sum = 0;
    double derivative_sum = 0;
    for (int k = STIRLING_TERMS - 1; k >= 0; k--) {
        sum = sum * square + terms[k];
        derivative_sum = derivative_sum * square - (2 * k + 1) * terms[k];
    }
    *derivative = derivative_sum * square;
    return sum * inverse;
}

/* The constant is log Gamma(x + a) - log Gamma(x) - a log(x - 1) with x = df / 2. Differencing
 * lgamma would lose nine digits at df = 1e6, so the difference is taken inside Stirling's series.
 */
double gsmar_student_constant(double df, int dimension, double *derivative) {
    double a = 0.5 * dimension;
    double x = 0.5 * df;
    double excess = x - 1;
    double gap = 1;
    /* Gamma(x + 1) = x Gamma(x) moves a small x up to where the series holds. */
    double numerator = 1, denominator = 1;
    double numerator_derivative = 0, denominator_derivative = 0;
    for (; x < STIRLING_FROM; x += 1, gap += 1) {
        numerator_derivative = numerator_derivative * (x + a) + numerator;
        denominator_derivative = denominator_derivative * x + denominator;
        numerator *= x + a;
        denominator *= x;
    }
    double upper_derivative, lower_derivative;
    double growth = log1p(a / x);
    double series =
        stirling_series(x + a, &upper_derivative) - stirling_series(x, &lower_derivative);
    *derivative = 0.5 * ((growth - a / x) + a / (2 * x) / (x + a) +
                         (upper_derivative - lower_derivative) - a * gap / x / excess +
                         (denominator_derivative / denominator - numerator_derivative / numerator));
    return ((x + a - 0.5) * growth - a) + series + a * log1p(gap / excess) +
           log(denominator / numerator);
}
