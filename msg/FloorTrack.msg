# One person in one place. The floor values are NaN without calibration.

uint64 id              # also the id of the passage; never reused
float64[2] position    # m, x and y
float64[2] velocity    # m/s, x and y
float64[4] covariance  # m^2, of the position, row-major
