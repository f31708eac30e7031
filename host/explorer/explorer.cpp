// Routes requests, and cancels the work that a page no longer waits for.
//
// An answer is the length of its facts in four bytes, the facts as JSON, and then the images whose lengths they list.
#include <shoal/host/explorer/explorer.hpp>

#include <shoal/host/base/descriptor.hpp>
#include <shoal/host/base/embedded.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/explorer/gate.hpp>
#include <shoal/host/explorer/views.hpp>

#include <fmt/format.h>
#include <glib.h>
#include <httplib.h>

#include <chrono>
#include <thread>

namespace shoal::explorer {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t most_request_bytes = std::size_t{8} << 20U;
constexpr int deepest_request = 8;
constexpr std::chrono::seconds longest_work(120);

void send(httplib::Response& response, Answer answer) {
  for (const std::string& image : answer.images) answer.facts["images"].push_back(image.size());
  const std::string facts = answer.facts.dump(-1, ' ', false, Json::error_handler_t::replace);
  const auto length = static_cast<std::uint32_t>(facts.size());
  response.set_content(std::string(bytes_of(&length, 1)) + facts, "application/octet-stream");
  for (const std::string& image : answer.images) response.body += image;
}

httplib::Server::Handler answering(std::function<Answer(const Json&)> answer) {
  return [answer = std::move(answer)](const httplib::Request& request, httplib::Response& response) {
    const auto refuse = [&](int status, const std::string& message) {
      response.status = status;
      send(response, {{{"error", spelled(message, Spelling::command_line)}}});
    };
    const auto shallow = [](int depth, Json::parse_event_t, const Json&) {
      if (depth > deepest_request) throw InputError("the request is nested too deeply");
      return true;
    };
    try {
      send(response, answer(Json::parse(request.body, shallow)));
    } catch (const Interrupted&) {
      refuse(409, "newer work has taken its place");
    } catch (const InputError& error) {
      refuse(422, error.what());
    } catch (const Json::exception& error) {
      refuse(400, std::string("the request is malformed: ") + error.what());
    } catch (const std::exception& error) {
      refuse(500, error.what());
    }
  };
}

} // namespace

class Explorer::Server {
public:
  Server(const Source& source, const std::vector<commands::Argument>& arguments, std::uint64_t port)
      : views_(source, arguments) {
    if (port > 65535)
      throw InputError(fmt::format("{} takes a number up to 65535, not {}", option_name("--port"), port));
    configure();
    route();
    port_ = port == 0 ? http_.bind_to_any_port(loopback) : static_cast<int>(port);
    if (port_ < 0 || (port != 0 && !http_.bind_to_port(loopback, port_)))
      throw Error(fmt::format("the port {} is taken or forbidden; without {} a free one is chosen", port,
                              option_name("--port")));
    listener_ = std::thread([this] { http_.listen_after_bind(); });
    while (!http_.is_running()) std::this_thread::yield(); // Before that, `stop` would be lost.
  }
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server() {
    closing_ = true;
    http_.stop();
    listener_.join();
  }

  [[nodiscard]] std::string origin() const { return fmt::format("http://{}:{}", loopback, port_); }

  Gate gate;

private:
  static constexpr const char* loopback = "127.0.0.1";

  void configure() {
    // The library's default lets another program listen on the same port.
    http_.set_socket_options([](socket_t socket) {
      const int yes = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    });
    http_.set_tcp_nodelay(true);
    http_.set_payload_max_length(most_request_bytes);
    http_.set_keep_alive_max_count(1000);
    http_.set_keep_alive_timeout(1);
    http_.set_default_headers(
        {{"Content-Security-Policy", "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'; base-uri "
                                     "'none'; form-action 'none'"},
         {"Referrer-Policy", "no-referrer"},
         {"X-Content-Type-Options", "nosniff"},
         {"Cache-Control", "no-store"}});
    http_.set_pre_routing_handler([this](const httplib::Request& request, httplib::Response& response) {
      return admits(request, response) ? httplib::Server::HandlerResponse::Unhandled
                                       : httplib::Server::HandlerResponse::Handled;
    });
  }

  /// Before the body is read.
  bool admits(const httplib::Request& request, httplib::Response& response) {
    const auto refuse = [&](int status, const char* message) {
      response.status = status;
      response.set_header("Connection", "close");
      response.set_content(message, "text/plain");
      return false;
    };
    if (!Gate::is_local(request.get_header_value("Host"), request.get_header_value("Origin")))
      return refuse(403, "Shoal answers only its own page, on this machine.\n");
    if (gate.redeem(request.path)) {
      response.set_redirect(gate.prefix);
      return false;
    }
    if (!gate.has_token(request.path)) return refuse(403, "Open the whole address that Shoal has printed.\n");
    // The limit of size would not hold for a body that is packed, or comes in chunks.
    if (request.method != "GET" && (!request.has_header("Content-Length") || request.has_header("Transfer-Encoding") ||
                                    request.has_header("Content-Encoding")))
      return refuse(411, "A request must state its plain length.\n");
    return true;
  }

  void route() {
    static const std::map<std::string, std::string> types = {
        {".html", "text/html"}, {".css", "text/css"}, {".js", "text/javascript"}};
    for (const EmbeddedFile& file : embedded_page()) {
      const std::string name(file.name);
      http_.Get(gate.prefix + (name == "index.html" ? "" : name),
                [text = std::string(file.text), type = types.at(file_ending(name)) + "; charset=utf-8"](
                    const httplib::Request&, httplib::Response& response) { response.set_content(text, type); });
    }
    http_.Post(gate.prefix + "opening", answering([this](const Json&) { return views_.opening(); }));
    http_.Post(gate.prefix + "model", answering([this](const Json& request) { return views_.describe(request); }));
    http_.Post(gate.prefix + "picture", answering([this](const Json& request) { return draw(request); }));
  }

  /// A request ends the one before it on the same channel. Each page has channels of its own.
  Answer draw(const Json& request) {
    const auto stale = std::make_shared<std::atomic<bool>>(false);
    {
      const std::scoped_lock lock(mutex_);
      std::erase_if(working_, [](const auto& entry) { return entry.second.expired(); });
      if (const auto earlier = std::exchange(working_[request.value("channel", "")], stale).lock()) *earlier = true;
    }
    const Clock::time_point deadline = Clock::now() + longest_work;
    try {
      return views_.draw(request, {{}, [&] { return *stale || closing_ || Clock::now() > deadline; }});
    } catch (const Interrupted&) {
      if (Clock::now() <= deadline) throw;
      throw InputError("this picture takes more than two minutes; shorten the time span, or run its command");
    }
  }

  Views views_;
  httplib::Server http_;
  int port_ = 0;
  std::mutex mutex_;
  std::map<std::string, std::weak_ptr<std::atomic<bool>>> working_;
  std::atomic<bool> closing_ = false;
  std::thread listener_;
};

Explorer::Explorer(const Source& source, const std::vector<commands::Argument>& arguments, std::uint64_t port)
    : server_(std::make_unique<Server>(source, arguments, port)) {}

Explorer::~Explorer() = default;

std::string Explorer::address() const { return server_->origin() + server_->gate.prefix; }

void Explorer::open_browser() {
  std::string program = environment("BROWSER");
  if (program.empty() && environment("DISPLAY").empty() && environment("WAYLAND_DISPLAY").empty()) return;
  if (program.empty()) program = "xdg-open";
  std::string link = server_->origin() + server_->gate.ticket;
  std::array<char*, 3> words = {program.data(), link.data(), nullptr};
  // In a session of its own, the browser outlives Ctrl-C.
  g_spawn_async(
      nullptr, words.data(), nullptr,
      static_cast<GSpawnFlags>(G_SPAWN_SEARCH_PATH | G_SPAWN_STDOUT_TO_DEV_NULL | G_SPAWN_STDERR_TO_DEV_NULL),
      [](void*) { setsid(); }, nullptr, nullptr, nullptr);
}

} // namespace shoal::explorer
