// What an expert writes for one model on a GPU: Lorenz by tsit5 in single precision, one member a thread.
// It has a PI controller and a limit on the steps, as Shoal's kernel has. Compile it with --use_fast_math.

namespace {

struct Point {
  float x, y, z;
};

__device__ Point operator*(float a, Point p) { return {a * p.x, a * p.y, a * p.z}; }
__device__ Point operator+(Point p, Point q) { return {p.x + q.x, p.y + q.y, p.z + q.z}; }

__device__ Point rates(Point p, float rho) {
  return {10 * (p.y - p.x), p.x * (rho - p.z) - p.y, p.x * p.y - 8.0F / 3 * p.z};
}

__device__ float squared_ratio(float error, float before, float after, float rtol, float atol) {
  const float ratio = error / (atol + rtol * fmaxf(fabsf(before), fabsf(after)));
  return ratio * ratio;
}

} // namespace

/// Replaces each value of rho by x at the time `end`, or by NaN if the steps run out.
extern "C" __global__ void lorenz_tsit5(float* values, unsigned count, float end, float rtol, float atol) {
  const unsigned member = blockIdx.x * blockDim.x + threadIdx.x;
  if (member >= count) return;
  const float rho = values[member];
  Point p{1, 0, 0};
  Point k1 = rates(p, rho);
  float t = 0;
  float h = 0.001F;
  float last_log = 0;
  for (int steps = 0; t < end && steps < 1000000; ++steps) {
    h = fminf(h, end - t);
    const Point k2 = rates(p + h * 0.161F * k1, rho);
    const Point k3 = rates(p + h * (-0.008480655492F * k1 + 0.3354806555F * k2), rho);
    const Point k4 = rates(p + h * (2.897153057F * k1 + -6.35944849F * k2 + 4.362295433F * k3), rho);
    const Point k5 =
        rates(p + h * (5.325864828F * k1 + -11.74888356F * k2 + 7.495539343F * k3 + -0.09249506636F * k4), rho);
    const Point k6 = rates(p + h * (5.861455443F * k1 + -12.92096932F * k2 + 8.159367899F * k3 + -0.07158497328F * k4 +
                                    -0.02826905039F * k5),
                           rho);
    const Point next = p + h * (0.09646076682F * k1 + 0.01F * k2 + 0.4798896504F * k3 + 1.379008574F * k4 +
                                -3.290069515F * k5 + 2.324710524F * k6);
    const Point k7 = rates(next, rho);
    const Point error = h * (-0.001780011052F * k1 + -0.0008164344597F * k2 + 0.00788087801F * k3 +
                             -0.1447110072F * k4 + 0.5823571655F * k5 + -0.4580821059F * k6 + 1.0F / 66 * k7);
    const float mean_square =
        (squared_ratio(error.x, p.x, next.x, rtol, atol) + squared_ratio(error.y, p.y, next.y, rtol, atol) +
         squared_ratio(error.z, p.z, next.z, rtol, atol)) *
        (1.0F / 3);
    const float log_error = log2f(fmaxf(mean_square, 1e-8F));
    const float factor = fminf(fmaxf(0.9F * exp2f(0.04F * last_log - 0.07F * log_error), 0.2F), 10);
    if (mean_square <= 1) {
      t += h;
      p = next;
      k1 = k7;
      last_log = log_error;
    }
    h *= factor;
  }
  values[member] = t < end ? nanf("") : p.x;
}
