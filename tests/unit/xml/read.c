// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "unit/test.h"

#include "util/alloc.h"
#include "util/random.h"
#include "xml/xml.h"

static void expect_text(const void *data, size_t size, const char *expected)
{
	xml_autodoc xmlDoc *doc = NULL;
	fs_autofree char *text = NULL;
	struct fs_error err;

	if (xml_parse(data, size, &doc, &err) < 0)
		fail_msg("%s", err.message);
	text = xml_text(xmlDocGetRootElement(doc));
	assert_string_equal(text, expected);
}

static void expect_refusal(const char *text, int code, const char *reason)
{
	xml_autodoc xmlDoc *doc = NULL;
	struct fs_error err;

	assert_int_equal(xml_parse(text, strlen(text), &doc, &err), code);
	assert_contains(err.message, reason);
}

static void bytes_outrank_the_declaration(void **state)
{
	static const char *const documents[] = {
		"<a>°C</a>",
		"\xef\xbb\xbf\r\n\r\n<?xml version='1.0'?><a>°C</a>",
		"<?xml version='1.0' encoding='utf-16'?><a>°C</a>",
		"<?xml version='1.0' encoding='ISO-8859-1'?><a>°C</a>",
		"<?xml version='1.0' encoding='ISO-8859-1'?><a>\260C</a>",
		"<?xml version='1.0' encoding='UTF-8'?><a>\260C</a>",
		"<?xml version='1.0' encoding='GBK'?><a>\241\343C</a>",
		"<p:a xmlns:p='x-schema:a b.xml'> <![CDATA[°]]>&#67; </p:a>",
	};
	static const char narrow[] = "<?xml version='1.0' encoding='UTF-8'?><a>\260C</a>";
	uint8_t wide[2 * sizeof(narrow)] = { 0xff, 0xfe };

	FS_ARRAY_FOREACH(document, documents)
		expect_text(*document, strlen(*document), "°C");
	for (size_t i = 0; narrow[i]; i++)
		wide[2 + 2 * i] = (uint8_t)narrow[i];
	expect_text(wide, sizeof(wide), "°C");
}

static void errors_name_the_line(void **state)
{
	expect_refusal("\n<?xml version='1.0'?>\n<a>\n</b>", -EBADMSG, "line 4:");
	expect_refusal("<a>\n<p:b/></a>", -EBADMSG, "line 2: Namespace prefix p");
	expect_refusal("<a>&secret;</a>", -EBADMSG, "secret");
	expect_refusal("", -EBADMSG, "empty");
	expect_refusal("<?xml version='1.0' encoding='none'?><a>\260</a>", -EBADMSG, "\"none\"");
}

static void doctypes_are_refused(void **state)
{
	expect_refusal("<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>", -EBADMSG, "DOCTYPE");
	expect_refusal("<!DOCTYPE a SYSTEM 'absent.dtd'><a/>", -EBADMSG, "DOCTYPE");
}

static void limits_hold(void **state)
{
	fs_autobuf struct fs_buf deep = { 0 }, wide = { 0 }, many = { 0 }, names = { 0 };

	for (int i = 0; i <= XML_DEPTH_MAX; i++)
		fs_buf_add_text(&deep, "<a>");
	expect_refusal(fs_buf_text(&deep), -ENOBUFS, "nested");
	fs_buf_add_text(&wide, "<a");
	for (int i = 0; i <= XML_ATTRIBUTES_MAX; i++)
		fs_buf_printf(&wide, " a%d = ''", i);
	expect_refusal(fs_buf_text(&wide), -ENOBUFS, "attributes");
	for (int i = 0; i <= XML_MARKUP_MAX; i++)
		fs_buf_add_text(&many, "<a/>");
	expect_refusal(fs_buf_text(&many), -ENOBUFS, "tags");
	for (int i = 0; i <= XML_NAMESPACES_MAX / 2; i++)
		fs_buf_add_text(&names, "<a xmlns:p='u' xmlns:q='u'>");
	expect_refusal(fs_buf_text(&names), -ENOBUFS, "namespaces are in scope");
	fs_buf_truncate(&names, 0);
	fs_buf_printf(&names, "<a xmlns:p='%0*d'/>", XML_NAMESPACE_SIZE_MAX, 0);
	expect_refusal(fs_buf_text(&names), -ENOBUFS, "a namespace is longer");
}

static void damage_is_survived(void **state)
{
	static const char sample[] = "<?xml version='1.0' encoding='ISO-8859-1'?>"
				     "<p:a xmlns:p='u' b='&lt;'><!-- c --><d>e</d></p:a>";
	struct fs_random random = { 1 };

	for (int i = 0; i < 2000; i++) {
		fs_autofree char *copy = fs_strdup(sample);
		xml_autodoc xmlDoc *doc = NULL;
		int r;

		fs_random_fill(&random, copy + fs_random_below(&random, sizeof(sample) - 1), 1);
		r = xml_parse(copy, sizeof(sample) - 1, &doc, NULL);
		assert_int_equal(r, doc ? 0 : -EBADMSG);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(bytes_outrank_the_declaration),
		cmocka_unit_test(errors_name_the_line),
		cmocka_unit_test(doctypes_are_refused),
		cmocka_unit_test(limits_hold),
		cmocka_unit_test(damage_is_survived),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
