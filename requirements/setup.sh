# shellcheck shell=bash
# The set-up behind ./run and `ros2 run camweave_ros setup`, which set $root, where pyproject.toml
# is, and $home. Everything goes under $home; deleting that folder undoes it.
# Each step runs again only when the files that it depends on change.

pins=$root/requirements
venv=$home/venv

fail() {
  echo "error: $*" >&2
  exit 1
}

# lock NAME: wait for other set-ups, and keep them waiting until this subshell ends.
lock() {
  exec 9>"$home/$1.lock"
  if command -v flock >/dev/null; then flock 9; fi
}

# step NAME MESSAGE FILE...: run step_NAME unless it has succeeded with these very files.
step() (
  local name=$1 message=$2 stamp
  lock "$name"
  stamp="$home $(cksum "${@:3}" | cksum)"
  [[ -f $home/$name.done && $(<"$home/$name.done") == "$stamp" ]] && return
  echo "camweave: $message"
  rm -f "$home/$name.done"
  # Not part of a test, or errors within the step would be ignored.
  set +e
  (set -e && "step_$name") >"$home/$name.log" 2>&1
  local status=$?
  set -e
  if ((status)); then
    tail -n 20 "$home/$name.log"
    fail "that failed; the whole log is $home/$name.log"
  fi
  echo "$stamp" >"$home/$name.done"
)

pip_install() (
  lock pip
  "$venv/bin/python" -m pip install --disable-pip-version-check --no-compile "$@"
)

python_minor() { "$1" -c 'import sys; print(sys.version_info[1] * (sys.version_info[0] == 3))'; }

site_packages() { "$1" -c 'import sysconfig; print(sysconfig.get_path("purelib"))'; }

make_venv() (
  local python=${PYTHON:-python3} share=()
  lock venv
  [[ -x $venv/bin/python && -f $venv/.made-in && $(<"$venv/.made-in") == "$home" ]] && return
  command -v "$python" >/dev/null || fail "$python is not installed; camweave needs Python 3.10 or newer"
  (($(python_minor "$python") >= 10)) ||
    fail "camweave needs Python 3.10 or newer, not $("$python" -V 2>&1); name one with PYTHON=..."
  [[ -z ${ROS_DISTRO:-} ]] || share=(--system-site-packages)
  rm -f "$home"/*.done
  "$python" -m venv --clear "${share[@]}" "$venv" ||
    fail "Python cannot make a virtual environment; on Debian and Ubuntu, install python3-venv"
  # A ROS that was sourced within a virtual environment has its packages there.
  if [[ -n ${ROS_DISTRO:-} ]] && "$python" -c 'import sys; sys.exit(sys.prefix == sys.base_prefix)'; then
    site_packages "$python" >"$(site_packages "$venv/bin/python")/underlay.pth"
  fi
  echo "$home" >"$venv/.made-in"
)

# Install pinned packages. On a sourced ROS its NumPy and OpenCV stay, and whatever is compiled
# against NumPy takes the newest version that suits that NumPy instead of its pin. Further
# arguments are requirements for that choice.
install_pins() {
  if [[ -z ${ROS_DISTRO:-} ]]; then
    pip_install --no-deps -r "$1"
    return
  fi
  local tied='scipy|numba|llvmlite|onnx|ml-dtypes|onnxruntime|pymaxflow|pycocotools|matplotlib|contourpy|scikit-learn'
  local numpy free
  numpy=$(version_of numpy)
  # Ubuntu 22.04's is one fix short of what every usable ONNX Runtime asks for.
  [[ $numpy != 1.21.[0-5] ]] || numpy=1.21.6
  "$venv/bin/python" -c 'import cv2' || tied+='|opencv-contrib-python-headless'
  pip_install --no-deps -r <(grep -viE "^(numpy|opencv[a-z-]*|$tied)==" "$1")
  mapfile -t free < <(grep -ioE "^($tied)==" "$1" | tr -d = | sort -u)
  pip_install --prefer-binary -c <(minimums) "numpy==$numpy" "${free[@]}" "${@:2}"
}

version_of() { "$venv/bin/python" -c "import $1; print($1.__version__)"; }

minimums() { sed -nE '/^dependencies = /,/^]/s/^ +"([^"]+)".*/\1/p' "$root/pyproject.toml"; }

step_runtime() { install_pins "$pins/runtime.txt"; }

# The newest scikit-learn would replace the SciPy that is to be tested.
step_tools() { install_pins "$pins/dev.txt" "scipy==$(version_of scipy)"; }

step_peers() { install_pins "$pins/peers.txt"; }

# The ROS wheels name an include folder of the machine that built them, which CMake refuses.
mend_wheels() {
  sed -i -E 's#(INTERFACE_INCLUDE_DIRECTORIES) "/opt/python[^"]*"#\1 ""#' \
    "$1"/share/*/cmake/export_*__rosidl_generator_pyExport.cmake
}

step_wheels() {
  pip_install --no-deps -r "$pins/ros.txt"
  mend_wheels "$venv"
}

step_messages() {
  local options=(-DBUILD_TESTING=OFF "-DPython3_EXECUTABLE=$venv/bin/python") package
  local share=$home/install/share/camweave_ros
  # From a copy, as CMake refuses an environment that lies within the source folder.
  rm -rf "$home"/{source,build,install}
  mkdir -p "$home/source/src/camweave"
  cp -r "$root"/{CMakeLists.txt,package.xml,pyproject.toml,config,launch,msg,requirements,rviz,scripts} "$home/source"
  touch "$home/source/src/camweave/__init__.py"
  if [[ -z ${ROS_DISTRO:-} ]]; then
    export AMENT_PREFIX_PATH=$venv CMAKE_PREFIX_PATH=$venv
    options+=(-DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0) # reads each header once
  fi
  # Without MAKEFLAGS, colcon builds one file at a time on a busy machine.
  MAKEFLAGS=-j$(getconf _NPROCESSORS_ONLN) colcon --log-base /dev/null build --base-paths "$home/source" \
    --merge-install --build-base "$home/build" --install-base "$home/install" --cmake-args "${options[@]}"
  # Links, so that editing needs no rebuild. `ros2 launch` does not look in a linked folder.
  package=$(find "$home/install" -type d -path '*-packages/camweave')
  rm -r "$package" "$share"/{config,launch/*,rviz}
  ln -s "$root/src/camweave" "$package"
  ln -s "$root"/{config,rviz} "$share"
  ln -s "$root"/launch/*.py "$share/launch"
  # This environment stands in for the one that `setup` would make.
  rm "$home/install/lib/camweave_ros/setup"
  mkdir -p "$home/install/opt/camweave_ros"
  ln -s "$venv" "$home/install/opt/camweave_ros"
  cp "$pins/runtime.txt" "$home/install/opt/camweave_ros/ready"
}

step_compile() { python -m camweave warm-up; }

# Tried only once, so that a machine with no network does not wait for it at every start.
step_model() {
  python -m camweave models install --unless-removed ||
    echo "warning: the detection network could not be installed (see $home/model.log);" \
      "camweave's command \`models install\` tries again" >&3
}

# Why the ROS nodes cannot be built here; nothing if they can.
ros_obstacle() {
  if [[ -z ${ROS_DISTRO:-} ]]; then
    if [[ $(uname -sm) != "Linux x86_64" ]] || (($(python_minor "$venv/bin/python") > 13)); then
      echo "no ROS 2 is sourced, and its wheels need Linux on x86_64 with Python 3.10 to 3.13"
      return
    fi
  elif ! command -v colcon >/dev/null; then
    echo "colcon is missing; install python3-colcon-common-extensions"
    return
  fi
  if ! command -v "${CXX:-c++}" >/dev/null || ! command -v make >/dev/null; then
    echo "the ROS messages need a C++ compiler and make; on Debian and Ubuntu, install build-essential"
  fi
}

use_messages() {
  local packages=("$home"/install/lib/python3*/site-packages "$home"/install/local/lib/python3*/dist-packages)
  local folder
  for folder in "${packages[@]}"; do
    [[ ! -d $folder ]] || PYTHONPATH+=:$folder
  done
  export LD_LIBRARY_PATH=$home/install/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
  export AMENT_PREFIX_PATH=$home/install:${AMENT_PREFIX_PATH:-$venv}
}

use_venv() {
  unset _ROS_WHEELS_BOOTSTRAP_COMPLETE
  unset PYTHONDONTWRITEBYTECODE # or every node would compile every module at every start
  mkdir -p "$home" && [[ -w $home ]] || fail "cannot write to $home${elsewhere:-}"
  make_venv
  export PATH=$venv/bin:$PATH VIRTUAL_ENV=$venv
}

need_runtime() { step runtime "installing the Python packages" "$pins/runtime.txt"; }

need_tools() { step tools "installing the test tools" "$pins/dev.txt"; }

need_compile() { step compile "compiling the inner loops" "$pins/runtime.txt"; }

need_model() { step model "installing the detection network" "$pins/runtime.txt" 3>&2; }

# set_up NEEDS, a list of ros, tools and peers. The offline commands go on where ROS cannot be had.
set_up() {
  local inherited=${PYTHONPATH:+:$PYTHONPATH} obstacle=
  use_venv
  [[ -f $home/messages.done ]] || obstacle=$(ros_obstacle)
  [[ -z $obstacle || $1 != *ros* ]] || fail "$obstacle"

  need_runtime
  export PYTHONPATH=$root/src$inherited
  # Compiling keeps one core busy, while the other installs the rest.
  need_compile &
  local compiling=$!
  need_model
  if [[ -z $obstacle ]]; then
    [[ -n ${ROS_DISTRO:-} ]] || step wheels "installing the ROS 2 wheels" "$pins/ros.txt"
    step messages "building the ROS messages" \
      "$root"/{CMakeLists.txt,package.xml,msg/*.msg,scripts/start} "$pins"/{ros,runtime}.txt
  fi
  [[ $1 != *tools* ]] || need_tools
  [[ $1 != *peers* ]] || step peers "installing the trackers to compare with" "$pins/peers.txt"
  PYTHONPATH=$root/src
  [[ -n $obstacle ]] || use_messages
  PYTHONPATH+=$inherited
  wait "$compiling"
}
