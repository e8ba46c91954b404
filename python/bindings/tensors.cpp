// Tensors, their operations and autograd. lode/_core.pyi describes them.

#include <lode/engine/ops.h>
#include <lode/nn/losses.h>
#include <nanobind/stl/pair.h>

#include "bindings.h"

namespace nanobind::detail {

/// A tensor or a number.
template <>
struct type_caster<lode::Operand> {
  using Value = lode::Operand;
  static constexpr auto Name = const_name("Tensor | float");  // NOLINT(readability-identifier-naming)
  template <class T>
  using Cast = const Value&;
  template <class T>
  static constexpr bool can_cast() {
    return true;
  }

  bool from_python(handle source, std::uint32_t /*flags*/, cleanup_list* /*cleanup*/) noexcept {
    if (lode::Tensor tensor; isinstance<lode::Tensor>(source) && try_cast(source, tensor)) {
      value = tensor;
      return true;
    }
    double number = 0;
    // An array of one element would convert too, and lose its shape.
    if (hasattr(source, "__len__") || !try_cast(source, number)) return false;
    value = number;
    return true;
  }
  explicit operator const Value&() const { return value; }

  Value value = 0;
};

}  // namespace nanobind::detail

namespace lode::python {
namespace {

using nb::arg;
using Sizes = std::vector<std::int64_t>;
using HostArray = nb::ndarray<nb::ro, nb::c_contig, nb::device::cpu>;

constexpr std::array kTypes = {DType::float32, DType::float64, DType::int32, DType::int64};

nb::dlpack::dtype dlpack_type(DType type) {
  const auto code = is_real(type) ? nb::dlpack::dtype_code::Float : nb::dlpack::dtype_code::Int;
  return {static_cast<std::uint8_t>(code), static_cast<std::uint8_t>(8 * size_of(type)), 1};
}

DType type_named(const std::string& name) {
  for (const DType type : kTypes) {
    if (name_of(type) == name) return type;
  }
  throw nb::type_error(("a tensor holds float32, float64, int32 or int64, and not " + name).c_str());
}

Dims dims_of(const Sizes& sizes) {
  Dims dims;
  for (const std::int64_t size : sizes) dims.push_back(size);
  return dims;
}

Tensor copy_of(const HostArray& array, const std::string& type, const std::string& device) {
  if (array.dtype() != dlpack_type(type_named(type))) throw nb::type_error("the array is of another type");
  return Tensor::from_bytes({static_cast<const std::byte*>(array.data()), array.nbytes()},
                            dims_of({array.shape_ptr(), array.shape_ptr() + array.ndim()}), type_named(type),
                            Device::parse(device));
}

void* first_element(const Tensor& x) {
  if (is_real(x.dtype()))
    return size_of(x.dtype()) == 4 ? static_cast<void*>(x.data<float>()) : x.data<double>();
  return size_of(x.dtype()) == 4 ? static_cast<void*>(x.data<std::int32_t>()) : x.data<std::int64_t>();
}

int dlpack_device(Device device) {
  return device.kind == Device::Kind::cuda ? nb::device::cuda::value : nb::device::cpu::value;
}

/// It shares a contiguous tensor's memory, once the device has finished writing it.
template <class Framework>
nb::object exported(const Tensor& x) {
  auto kept = std::make_unique<Tensor>(x.detach().contiguous());
  synchronize(x.device());
  void* const data = first_element(*kept);
  const nb::capsule owner(kept.release(), [](void* tensor) noexcept { delete static_cast<Tensor*>(tensor); });
  const std::vector<std::size_t> sizes(x.shape().begin(), x.shape().end());
  return nb::cast(nb::ndarray<Framework>(data, sizes.size(), sizes.data(), owner, nullptr,
                                         dlpack_type(x.dtype()), dlpack_device(x.device()),
                                         x.device().index));
}

Tensor sliced(Tensor x, const std::vector<nb::slice>& parts) {
  if (std::ssize(parts) > x.rank()) throw nb::index_error("there are more slices than axes");
  for (int axis = 0; axis < std::ssize(parts); ++axis) {
    const auto [begin, end, step, count] = parts[axis].compute(x.size(axis));
    if (step != 1) throw nb::index_error("a tensor's slice cannot have a step");
    x = slice(x, axis, begin, begin + static_cast<std::int64_t>(count));
  }
  return x;
}

Tensor recorded(const std::string& name, const Tensor& result, const std::vector<Tensor>& inputs,
                const nb::callable& derivative) {
  return record(name, result, inputs, [name, function = keep(derivative)](const Tensor& gradient) {
    const nb::gil_scoped_acquire locked;
    std::vector<Tensor> gradients;
    if (!nb::try_cast((*function)(gradient), gradients))
      throw Error("the derivative of " + name + " must give a list with a Tensor for each input");
    return gradients;
  });
}

template <class Operation>
void bind_operator(nb::class_<Tensor>& tensor, const std::string& name, Operation operation) {
  tensor.def(("__" + name + "__").c_str(), [=](const Tensor& a, const Operand& b) { return operation(a, b); },
             nb::is_operator());
  tensor.def(("__r" + name + "__").c_str(),
             [=](const Tensor& b, const Operand& a) { return operation(a, b); }, nb::is_operator());
}

void bind_class(nb::module_& module) {
  nb::class_<Tensor> tensor(module, "Tensor");
  tensor.attr("__array_ufunc__") = nb::none();  // NumPy must not take it for an object to put in an array.
  tensor
      .def_prop_ro(
          "shape",
          [](const Tensor& x) { return nb::tuple(nb::cast(Sizes(x.shape().begin(), x.shape().end()))); })
      .def_prop_ro("dtype", [](const Tensor& x) { return std::string(name_of(x.dtype())); })
      .def_prop_ro("device", [](const Tensor& x) { return x.device().name(); })
      .def_prop_ro("requires_grad", &Tensor::requires_grad)
      .def_prop_ro(
          "grad", [](const Tensor& x) { return x.grad().defined() ? std::optional(x.grad()) : std::nullopt; })
      .def("item", &Tensor::item)
      .def("__bool__", [](const Tensor& x) { return x.item() != 0; })
      .def("detach", &Tensor::detach)
      .def(
          "to", [](const Tensor& x, const std::string& device) { return x.to(Device::parse(device)); },
          arg("device"))
      .def(
          "astype", [](const Tensor& x, const std::string& type) { return x.to(type_named(type)); },
          arg("dtype"))
      .def("backward", [](const Tensor& loss) { backward(loss); })
      .def("numpy", [](const Tensor& x) { return exported<nb::numpy>(x.detach().to(Device()).clone()); })
      .def("__dlpack__",
           [](const Tensor& x, const nb::kwargs& options) {
             return exported<nb::array_api>(x).attr("__dlpack__")(**options);
           })
      .def("__dlpack_device__",
           [](const Tensor& x) { return std::pair(dlpack_device(x.device()), x.device().index); })
      .def("__getitem__", [](const Tensor& x, const nb::slice& part) { return sliced(x, {part}); })
      .def("__getitem__", sliced)
      .def("__neg__", [](const Tensor& x) { return -x; })
      .def("__abs__", [](const Tensor& x) { return abs(x); })
      .def("__matmul__", matmul, nb::is_operator())
      .def("__repr__", [](const Tensor& x) {
        return "<lode.Tensor " + std::string(name_of(x.dtype())) + " " + x.shape().text() + " on " +
               x.device().name() + ">";
      });
  bind_operator(tensor, "add", [](const Operand& a, const Operand& b) { return a + b; });
  bind_operator(tensor, "sub", [](const Operand& a, const Operand& b) { return a - b; });
  bind_operator(tensor, "mul", [](const Operand& a, const Operand& b) { return a * b; });
  bind_operator(tensor, "truediv", [](const Operand& a, const Operand& b) { return a / b; });
  module.def("tensor", copy_of);
  module.def("as_leaf", &Tensor::as_leaf);
}

void bind_operations(nb::module_& module) {
  using Unary = Tensor (*)(const Tensor&);
  for (const auto& [name, function] :
       std::initializer_list<std::pair<const char*, Unary>>{{"relu", relu},
                                                            {"sqrt", sqrt},
                                                            {"exp", exp},
                                                            {"log", log},
                                                            {"sigmoid", sigmoid},
                                                            {"softplus", softplus},
                                                            {"sin", sin},
                                                            {"cos", cos}})
    module.def(name, function, arg("x"));
  using Binary = Tensor (*)(const Operand&, const Operand&);
  for (const auto& [name, function] : std::initializer_list<std::pair<const char*, Binary>>{
           {"minimum", minimum}, {"maximum", maximum}, {"less", less}, {"equal", equal}})
    module.def(name, function, arg("a"), arg("b"));
  module.def("where", where, arg("condition"), arg("a"), arg("b"));
  module.def(
      "clamp", [](const Tensor& x, double low, double high) { return clamp(x, low, high); }, arg("x"),
      arg("low"), arg("high"));

  module.def(
      "sum", [](const Tensor& x, std::optional<int> axis) { return axis ? sum(x, *axis) : sum(x); }, arg("x"),
      arg("axis") = nb::none());
  module.def(
      "mean", [](const Tensor& x, std::optional<int> axis) { return axis ? mean(x, *axis) : mean(x); },
      arg("x"), arg("axis") = nb::none());
  module.def("max", [](const Tensor& x, int axis) { return max(x, axis); }, arg("x"), arg("axis"));
  module.def("log_softmax", log_softmax, arg("x"), arg("axis"));

  module.def(
      "reshape", [](const Tensor& x, const Sizes& shape) { return reshape(x, dims_of(shape)); }, arg("x"),
      arg("shape"));
  module.def(
      "permute", [](const Tensor& x, const Sizes& order) { return permute(x, dims_of(order)); }, arg("x"),
      arg("order"));
  module.def(
      "concatenate", [](const std::vector<Tensor>& parts, int axis) { return concatenate(parts, axis); },
      arg("parts"), arg("axis"));
  module.def("gather_rows", gather_rows, arg("x"), arg("indices"));
  module.def("scatter_rows", scatter_rows, arg("x"), arg("indices"), arg("rows"));
  module.def(
      "top_k",
      [](const Tensor& x, std::int64_t k) {
        const TopK found = top_k(x, k);
        return std::pair(found.values, found.indices);
      },
      arg("x"), arg("k"));

  module.def("smooth_l1_loss", smooth_l1_loss, arg("prediction"), arg("target"), arg("beta") = 1.0);
  module.def("binary_cross_entropy", binary_cross_entropy, arg("logits"), arg("targets"));
  module.def("heatmap_focal_loss", heatmap_focal_loss, arg("logits"), arg("targets"));
  module.def("record", recorded, arg("name"), arg("result"), arg("inputs"), arg("derivative"));
}

}  // namespace

void bind_tensors(nb::module_& module) {
  bind_class(module);
  bind_operations(module);
}

}  // namespace lode::python
