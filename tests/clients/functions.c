/* An AMPL function library, compiled against the AMPL Solver Library's own header. */
#include <math.h>
#include <string.h>

#include "funcadd.h"

/* cobb_douglas("label", a, x, y) = x^a y^(1 - a), for a constant a. */
static real cobb_douglas(arglist *al) {
    AmplExports *ae = al->AE;
    real a = al->ra[al->at[1]], x = al->ra[al->at[2]], y = al->ra[al->at[3]];
    char *message = TempMem(al->TMI, 80);
    snprintf(message, 80, "%s: bad arguments", al->sa[-al->at[0] - 1]);
    if (x <= 0 || y <= 0 || strcmp(message, "my #1: bad arguments")) {
        al->Errmsg = message;
        return 0;
    }
    real value = pow(x, a) * pow(y, 1 - a), bend = a * (1 - a) * value;
    if (al->derivs) {
        al->derivs[1] = a * value / x;
        al->derivs[2] = (1 - a) * value / y;
    }
    if (al->hes) {
        al->hes[2] = -bend / (x * x);
        al->hes[4] = bend / (x * y);
        al->hes[5] = -bend / (y * y);
    }
    return value;
}

void funcadd(AmplExports *ae) {
    addfunc("cobb_douglas", cobb_douglas, FUNCADD_STRING_ARGS, 4, NULL);
}
