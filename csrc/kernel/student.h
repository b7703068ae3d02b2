/* The normalising constant of Student's density, accurate from 2 degrees of freedom to infinity. */
#ifndef GSMAR_STUDENT_H
#define GSMAR_STUDENT_H

/* The log of the constant of the `dimension`-variate density with unit covariance, less that of the
 * normal density. `derivative` receives its derivative in df. */
double gsmar_student_constant(double df, int dimension, double *derivative);

#endif
