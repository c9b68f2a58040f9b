package format

import (
	"archive/zip"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"crmon/internal/input/value"
)

// startZip reads a workbook, NumPy's archive of arrays, or the one file of events in an archive.
func (r *Reader) startZip(file seekable, o Options) error {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is written under its names
		return damaged("zip", err)
	}
	var size float64
	for _, member := range archive.File {
		size += float64(member.UncompressedSize64) // the library gives no more than this
	}
	if err := checkExpansion(size, r.packedSize(file)); err != nil {
		return err
	}
	has := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(member *zip.File) bool { return member.Name == name })
	}
	members := slices.DeleteFunc(slices.Clone(archive.File), isSideFile)
	switch {
	case has("xl/workbook.xml"):
		return r.startXLSX(archive, o)
	case has("xl/workbook.bin") || has("content.xml") && has("mimetype"):
		return errors.New("the file is an .xlsb or OpenDocument workbook, which crmon does not read; " +
			"save the sheet as .xlsx or CSV")
	case len(members) == 0:
		return errors.New("the zip archive holds no file of events")
	case !slices.ContainsFunc(members, func(member *zip.File) bool { return path.Ext(member.Name) != ".npy" }):
		return r.startNPZ(members, o)
	}
	member := members[0]
	if len(members) > 1 || o.Table == member.Name {
		var parts []part
		for _, member := range members {
			parts = append(parts, part{name: member.Name})
		}
		if o.Table == "" {
			return fmt.Errorf("the zip archive holds %d files, such as %q and %q; choose one with --table, "+
				"or unpack it", len(members), members[0].Name, members[1].Name)
		}
		i, err := r.choosePart("file", parts, o)
		if err != nil {
			return err
		}
		member, o.Table = members[i], ""
	}
	const encrypted = 1
	if member.Flags&encrypted != 0 {
		return errors.New("the zip archive has a password; unpack it first")
	}
	content, err := member.Open()
	if err != nil {
		return fmt.Errorf("the zip archive can't be read, so unpack it first: %w", err)
	}
	if err := r.source.enter(fmt.Sprintf("zip member %q", value.Excerpt([]byte(member.Name), 60))); err != nil {
		return err
	}
	return r.start(&unpacked{Reader: content, wrapper: "zip", packed: r.source.packed}, o)
}

// packedSize returns the size of the outermost file, given the content within its wrappers.
func (r *Reader) packedSize(content seekable) int64 {
	if len(r.source.wrappers) == 0 {
		return content.Size()
	}
	return r.source.packed.Load()
}

// isSideFile reports whether a member is a folder, a description or what a file manager leaves behind.
func isSideFile(member *zip.File) bool {
	name := strings.ToLower(path.Base(member.Name))
	return strings.HasSuffix(member.Name, "/") || strings.HasPrefix(member.Name, "__MACOSX/") ||
		startsWith(".", "readme", "license", "licence", "copying", "citation", "thumbs.db",
			"desktop.ini")([]byte(name)) ||
		value.OneOf(path.Ext(name), ".pdf .md .png .jpg .html")
}
