// Vectors of both precisions, with the meanings that glam gives its own.
#pragma once

#define DEVICE __device__ __forceinline__
// Marks a long function with many callers, which is not inlined.
#define SEPARATE static __device__ __noinline__

using u32 = unsigned int;
using u64 = unsigned long long;

template <typename T, int N>
struct Array {
    T items[N];

    DEVICE T& operator[](u32 i) { return items[i]; }
    DEVICE const T& operator[](u32 i) const { return items[i]; }
};

DEVICE float root(float x) {
    return sqrtf(x);
}

DEVICE double root(double x) {
    return sqrt(x);
}

template <typename T>
DEVICE T least(T a, T b) {
    return b < a ? b : a;
}

template <typename T>
DEVICE T most(T a, T b) {
    return b > a ? b : a;
}

template <typename T>
DEVICE T within(T x, T low, T high) {
    return least(most(x, low), high);
}

template <typename T>
DEVICE T squared(T x) {
    return x * x;
}

template <typename T>
DEVICE T cubed(T x) {
    return x * x * x;
}

template <typename T>
struct Vector {
    T x, y, z;

    DEVICE T operator[](int axis) const { return axis == 0 ? x : axis == 1 ? y : z; }
    DEVICE Vector operator+(Vector b) const { return {x + b.x, y + b.y, z + b.z}; }
    DEVICE Vector operator-(Vector b) const { return {x - b.x, y - b.y, z - b.z}; }
    DEVICE Vector operator+(T b) const { return {x + b, y + b, z + b}; }
    DEVICE Vector operator-(T b) const { return {x - b, y - b, z - b}; }
    DEVICE Vector operator*(T b) const { return {x * b, y * b, z * b}; }
    DEVICE Vector operator/(T b) const { return {x / b, y / b, z / b}; }
    DEVICE Vector operator-() const { return {-x, -y, -z}; }
    DEVICE void operator+=(Vector b) { *this = *this + b; }
    DEVICE void operator-=(Vector b) { *this = *this - b; }

    friend DEVICE T dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
    friend DEVICE T length_squared(Vector a) { return dot(a, a); }
    friend DEVICE T length(Vector a) { return root(dot(a, a)); }
    friend DEVICE Vector lowest(Vector a, Vector b) { return {least(a.x, b.x), least(a.y, b.y), least(a.z, b.z)}; }
    friend DEVICE Vector highest(Vector a, Vector b) { return {most(a.x, b.x), most(a.y, b.y), most(a.z, b.z)}; }
    friend DEVICE Vector magnitudes(Vector a) { return highest(a, -a); }
    friend DEVICE bool all_at_most(Vector a, Vector b) { return a.x <= b.x && a.y <= b.y && a.z <= b.z; }
    friend DEVICE Vector direction_or(Vector a, Vector otherwise) { return length(a) > 0 ? a / length(a) : otherwise; }
    friend DEVICE Vector cross(Vector a, Vector b) {
        return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
    }
};

using V3 = Vector<float>;
using D3 = Vector<double>;

DEVICE D3 wide(V3 a) {
    return {a.x, a.y, a.z};
}

DEVICE V3 narrow(D3 a) {
    return {float(a.x), float(a.y), float(a.z)};
}

DEVICE V3 xyz(float4 a) {
    return {a.x, a.y, a.z};
}

DEVICE float4 padded(V3 a, float w = 0) {
    return {a.x, a.y, a.z, w};
}
