#include "apps/serve/certificate.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <ifaddrs.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <array>
#include <ctime>
#include <memory>

#include "io/support/staged_files.hpp"
#include "io/support/text.hpp"

namespace wayfix {

namespace {

using Certificate = std::unique_ptr<X509, decltype(&X509_free)>;
using Stream = std::unique_ptr<BIO, decltype(&BIO_free)>;

Certificate read_certificate(const Path& file) {
  const Stream stream(BIO_new_file(file.c_str(), "r"), BIO_free);
  return {stream ? PEM_read_bio_X509(stream.get(), nullptr, nullptr, nullptr) : nullptr, X509_free};
}

void must(bool succeeded) {
  if (!succeeded)
    throw std::runtime_error("OpenSSL cannot make a certificate. Give one with --cert and --key");
}

std::string self_signed_pem(const std::string& names) {
  // Apple's devices refuse one that lasts over 398 days.
  constexpr long kDayS = 24L * 3600;
  constexpr long kLifeS = 365 * kDayS;
  const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(EVP_EC_gen("P-256"), EVP_PKEY_free);
  const Certificate owner(X509_new(), X509_free);
  X509* certificate = owner.get();
  must(key && owner);
  X509_NAME* name = X509_get_subject_name(certificate);
  must(X509_set_version(certificate, X509_VERSION_3) &&
       ASN1_INTEGER_set(X509_get_serialNumber(certificate), std::time(nullptr)) &&
       X509_gmtime_adj(X509_getm_notBefore(certificate), -kDayS) &&
       X509_gmtime_adj(X509_getm_notAfter(certificate), kLifeS) &&
       X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, reinterpret_cast<const unsigned char*>("wayfix"),
                                  -1, -1, 0) &&
       X509_set_issuer_name(certificate, name) && X509_set_pubkey(certificate, key.get()));
  for (const auto& [kind, value] :
       {std::pair(NID_subject_alt_name, names.c_str()), std::pair(NID_ext_key_usage, "serverAuth")}) {
    const std::unique_ptr<X509_EXTENSION, decltype(&X509_EXTENSION_free)> extension(
        X509V3_EXT_conf_nid(nullptr, nullptr, kind, value), X509_EXTENSION_free);
    must(extension && X509_add_ext(certificate, extension.get(), -1));
  }
  const Stream pem(BIO_new(BIO_s_mem()), BIO_free);
  must(pem && X509_sign(certificate, key.get(), EVP_sha256()) && PEM_write_bio_X509(pem.get(), certificate) &&
       PEM_write_bio_PrivateKey(pem.get(), key.get(), nullptr, nullptr, 0, nullptr, nullptr));
  char* text = nullptr;
  const long size = BIO_get_mem_data(pem.get(), &text);
  return {text, static_cast<std::size_t>(size)};
}

}  // namespace

std::vector<std::string> own_addresses() {
  std::vector<std::string> addresses;
  ifaddrs* first = nullptr;
  if (getifaddrs(&first) != 0) return {"127.0.0.1"};
  for (const ifaddrs* at = first; at != nullptr; at = at->ifa_next) {
    if (at->ifa_addr != nullptr && at->ifa_addr->sa_family == AF_INET)
      addresses.emplace_back(inet_ntoa(reinterpret_cast<const sockaddr_in*>(at->ifa_addr)->sin_addr));
  }
  freeifaddrs(first);
  return addresses;
}

Path own_certificate(const Path& folder) {
  std::string names = "DNS:localhost";
  for (const std::string& address : own_addresses()) names += ",IP:" + address;
  Path file = folder / fmt::format("tls-{:016x}.pem", stable_hash(names));
  const Certificate kept = read_certificate(file);
  if (kept && X509_cmp_current_time(X509_get0_notAfter(kept.get())) > 0) return file;
  StagedFiles files(folder);  // Others cannot look into the folder in which it stages.
  const Path staged = files.stage(file.filename());
  write_file(staged, self_signed_pem(names));
  std::filesystem::permissions(staged,
                               std::filesystem::perms::owner_read | std::filesystem::perms::owner_write);
  files.commit();
  return file;
}

bool is_certified_name(const Path& certificate, const std::string& name) {
  const Certificate read = read_certificate(certificate);
  return read && X509_check_host(read.get(), name.data(), name.size(), 0, nullptr) == 1;
}

std::string fingerprint_of(const Path& certificate) {
  const Certificate read = read_certificate(certificate);
  std::array<unsigned char, 32> digest{};
  if (!read || X509_digest(read.get(), EVP_sha256(), digest.data(), nullptr) == 0)
    throw InputError(certificate, 0, "no certificate can be read here",
                     "Give a PEM file, or --tls to have one made");
  return fmt::format("{:02X}", fmt::join(digest, ":"));
}

}  // namespace wayfix
