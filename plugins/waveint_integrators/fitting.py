def fit_ellipse(problem, dt, degree): raise NotImplementedError
